"""Reliability and cumulative hazard from one sample, and tests between groups."""
