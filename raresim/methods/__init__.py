"""A file or a folder for each family of methods, with its formulas and its papers."""
