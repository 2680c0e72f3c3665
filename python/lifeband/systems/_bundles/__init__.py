"""The strength of a bundle of filaments."""
