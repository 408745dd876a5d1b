"""Compiling with Numba, and the packed rows that compiled code works on."""
