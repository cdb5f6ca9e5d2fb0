"""Sphinx's settings for the site. Formulas become MathML, so that no script has to be fetched."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "raresim"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # it would fetch each page, which a folder does not allow
smartquotes_action = "qe"  # or two hyphens, as in --full, would become a dash
html_math_renderer = "mathml"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_merge_streams = True
default_role = "literal"
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False  # or the hooks of the base classes would be listed
autodoc_typehints = "none"
napoleon_google_docstring = False


def _write_formula(writer: Any, node: nodes.Element) -> None:
    if isinstance(node, nodes.math_block):
        formula = convert(node.astext(), display="block")
        writer.body.append(f'<div style="padding: 0.4em 0; overflow-x: auto">{formula}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _complete(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Docstrings are plain text with `code`, sections and examples."""
    outside_code = re.compile(r"(`[^`]*`)|([*|])")
    in_example = False
    for i, line in enumerate(lines):
        in_example = bool(line) and (in_example or line.lstrip().startswith(">>>"))
        if not in_example:
            lines[i] = outside_code.sub(lambda found: found[1] or f"\\{found[2]}", line)


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
    app.connect("autodoc-process-docstring", _complete)
