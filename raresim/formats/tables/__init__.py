"""Chains in tables, whose layout must be guessed.

`delimited` and `xlsx` cut a file into the rows of a `Table`. `layout` decides whether
these are an `edge_list` or a `square` matrix. The docstring of a guess shows a table that needs it.
"""
