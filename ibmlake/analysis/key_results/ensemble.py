"""The key results of an ensemble."""

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import table


def key_results(dataset: Dataset) -> pd.DataFrame:
    return table([])
