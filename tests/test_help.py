"""`help()` is the reference: its examples run, and it names every parameter."""

import doctest
import inspect
import re

import pytest

import raresim as rs
from raresim.methods.catalog import METHODS
from raresim.models.catalog import FAMILIES

MOST_USED = """exact estimate stream sample_size relative_variance tail_index ask load from_matrix
from_edges explore train coverage compare assess Chain Rules Estimate""".split()  # noqa: SIM905
DOCUMENTED = {name: getattr(rs, name) for name in rs.__all__} | {"raresim": rs}
WITH_EXAMPLES = {name for name, thing in DOCUMENTED.items() if ">>>" in (thing.__doc__ or "")}


@pytest.mark.filterwarnings("error::raresim.ModelWarning")
@pytest.mark.parametrize("name", sorted({*MOST_USED, *WITH_EXAMPLES}))
def test_the_examples_run(name):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(DOCUMENTED[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", sorted(set(MOST_USED) - {"Estimate"}))
def test_each_argument_is_explained(name):
    section = inspect.getdoc(DOCUMENTED[name]).partition("Parameters\n")[2]
    listed = ", ".join(re.findall(r"^([\w, ]+)\n    \S", section, re.MULTILINE)).split(", ")
    assert sorted(listed) == sorted(inspect.signature(DOCUMENTED[name]).parameters)


@pytest.mark.parametrize("kind", [*FAMILIES, *METHODS])
def test_a_model_or_a_method_shows_its_parameters_and_a_formula(kind):
    text = " ".join(kind.__doc__.split())
    for key, declared in kind.parameters().items():
        assert f"{key} : " in text and declared.meaning in text and declared.allowed in text
    assert re.search("[=∝]|rate `", text)
