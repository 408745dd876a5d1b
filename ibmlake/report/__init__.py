"""Figures and the HTML page. This layer draws tables and computes nothing."""
