"""Particle Efficient Importance Sampling (Scharth and Kohn, 2013)."""

__version__ = "1.0.0"
