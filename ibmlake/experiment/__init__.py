"""What the user asked for: the file, sweeps, forcing, events and users' tables."""
