"""The figures. Each module has `charts(dataset)`, which yields those that the tables allow."""

import importlib
import pkgutil

from ibmlake.analysis.dataset import Dataset
from ibmlake.report.plotting.chart import Chart
from ibmlake.report.plotting.main_figure import main_first


def all_charts(dataset: Dataset) -> list[Chart]:
    modules = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    found = [chart for m in modules if hasattr(m, "charts") for chart in m.charts(dataset)]
    return main_first(dataset, sorted(found, key=lambda chart: chart.rank))
