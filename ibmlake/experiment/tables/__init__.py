"""Users' own tables, read as Excel, R and field sheets leave them."""

from ibmlake.experiment.tables.series import Series, read_series, read_values

__all__ = ["Series", "read_series", "read_values"]
