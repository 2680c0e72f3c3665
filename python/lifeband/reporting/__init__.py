"""One self-contained page of findings, figures, numbers, warnings and methods.

`_sample` and `_results` turn data and results into the `_parts` of a page, and `_page` sets them.
"""
