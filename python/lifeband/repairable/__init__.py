"""Repairable systems: the mean cumulative function, the repair rate, trends and the power law."""
