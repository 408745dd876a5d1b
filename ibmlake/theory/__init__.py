"""The ODE counterparts and their equilibria."""
