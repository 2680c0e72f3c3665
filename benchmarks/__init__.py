"""Speed and memory beside other tools, outside the quick suite.

A benchmark is a module here whose `races()` yields `Race`s. Modules whose names start with _ are
what the benchmarks share.
"""
