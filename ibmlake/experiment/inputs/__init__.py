"""Brings numbers from lists and from users' tables into the settings."""
