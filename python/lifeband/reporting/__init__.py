"""One self-contained page of findings, figures, numbers, warnings and methods.

Each result describes itself as a `Section`, `_sample` analyses raw data, and `_page` sets them.
"""
