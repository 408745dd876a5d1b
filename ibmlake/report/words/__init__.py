"""Words and small tables, for the answer, the page and the terminal."""
