"""Paths and figures that only the pages and the lessons show. No estimate depends on them."""
