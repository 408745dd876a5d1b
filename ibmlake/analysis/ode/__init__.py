"""Where the solutions of an ODE end, and which of its states are stable."""
