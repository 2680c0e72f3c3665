"""Errors, warnings, checks on options, arrays, threads, and the wording of numbers and lists."""
