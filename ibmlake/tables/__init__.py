"""Users' own tables, read as Excel, R and field sheets leave them."""
