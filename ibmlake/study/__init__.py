"""Running an experiment and keeping its result."""
