"""The availability of a unit with a spare."""
