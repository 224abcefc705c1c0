"""Likelihood estimates: the EIS density, its two fits, the particle pass and smoothing."""
