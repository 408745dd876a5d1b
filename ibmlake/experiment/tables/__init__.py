"""Users' own tables, read as Excel, R and field sheets leave them."""

from ibmlake.experiment.tables.series import Series, read_series
from ibmlake.experiment.tables.values import read_rows, read_values

__all__ = ["Series", "read_rows", "read_series", "read_values"]
