"""Numerical methods that know nothing of lakes."""
