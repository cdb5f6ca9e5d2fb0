"""What HTML needs in order to show a user's text as it is, apart from escaping."""

# Notebooks give an output to MathJax, which would typeset "$5 or $10". These classes keep its
# versions 3 and 2 away from an element.
NO_FORMULAS = "mathjax_ignore tex2jax_ignore"
