"""Decisions: forecasts, replacement, test plans and the fleet summary."""
