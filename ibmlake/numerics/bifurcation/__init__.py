"""Equilibria, cycles and their bifurcations, found from the equations and without a guess."""
