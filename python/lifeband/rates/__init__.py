"""Smoothed and shape-constrained failure rates (hazard rates)."""
