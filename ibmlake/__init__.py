"""Individual-based shallow lakes, replicated and set beside their ODE counterparts."""

__version__ = "0.1.0"
