"""One lake: its description, its state, and the phases of its step. It knows of no settings."""
