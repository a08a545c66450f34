"""Estimate synchrony among populations or species from noisy field data."""

__version__ = "0.1.0"
