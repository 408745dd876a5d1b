"""The folder of a result, and what is kept in it during a run and after it."""
