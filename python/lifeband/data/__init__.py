"""The data types, from arrays, dates and frames, and the example data."""
