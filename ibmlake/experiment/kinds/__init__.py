"""The kinds of experiment: one module each, named for its kind, with a `KIND` in it."""
