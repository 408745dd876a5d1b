"""The plants as Mesa agents: the version to read, to subclass and to watch."""
