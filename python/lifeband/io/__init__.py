"""Reading tables from files.

`_open.read_table` turns any file into a `Table`, whose methods give typed columns that know their
line numbers. Most modules here import Polars; `_open`, `_options`, `_questions`, `_read`,
`_read_field`, `_words` and `_write` do not, and so can be imported at the top of any module.
"""
