"""Plant models: what one has to supply, and the standard plant."""
