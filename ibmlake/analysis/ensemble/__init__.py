"""What the lakes of an ensemble do."""
