"""Users' own tables, read as Excel, R and field sheets leave them."""

from ibmlake.tables.founders import read_rows, read_values
from ibmlake.tables.series import Series, read_series

__all__ = ["Series", "read_rows", "read_series", "read_values"]
