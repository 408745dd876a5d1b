"""The parts of an experiment, each made from its own keys."""
