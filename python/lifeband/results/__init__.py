"""`Estimate`, `Test`, `Band` and the kinds of curve."""
