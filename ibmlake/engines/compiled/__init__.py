"""The plants as tables in compiled code: the fast twin of the agents."""
