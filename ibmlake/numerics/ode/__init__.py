"""Solving ODEs, and judging where a solution has ended up."""
