"""Multilevel splitting: the loop over the levels, on a listed chain, and against a deadline."""
