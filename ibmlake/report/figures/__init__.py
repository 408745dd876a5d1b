"""The figures. Each module has `plates(findings)`, which yields those that the tables allow."""

import importlib
import pkgutil

from ibmlake.analysis.findings import Findings
from ibmlake.report.plate import Plate


def all_plates(findings: Findings) -> list[Plate]:
    modules = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    found = [plate for m in modules if hasattr(m, "plates") for plate in m.plates(findings)]
    return sorted(found, key=lambda plate: plate.rank)
