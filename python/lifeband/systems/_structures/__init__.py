"""Structures, their binary decision diagrams (BDDs), and the records of systems."""
