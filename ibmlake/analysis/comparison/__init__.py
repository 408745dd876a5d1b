"""Sets lakes beside their counterparts, and beside observations."""
