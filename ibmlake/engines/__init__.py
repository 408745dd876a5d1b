"""The individuals: as Mesa agents, and compiled."""
