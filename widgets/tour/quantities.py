"""The numbers that a tour quotes, such as `{{paths of large by balance}}`. All are exact."""

import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import raresim as rs
from raresim.formats.source import quoted
from raresim.method import Method
from raresim.methods.catalog import method_named
from raresim.model import Model
from raresim.parameters import unknown
from raresim.pictures.figures import one_in
from raresim.support.errors import RaresimError
from raresim.support.text import count, in_words, number
from raresim.support.time_limit import OutOfTime, time_limit
from raresim.support.wide import Wide
from raresim_widgets.kit.arguments import declared_in
from raresim_widgets.kit.wording import amount
from raresim_widgets.tour.links import shown_by

SECONDS = 20  # for one number: a class waits while it is computed
_TERM = re.compile(r"([\w-]+)(?: of ([\w-]+))?(?: by ([\w-]+))?")


class Quantity(NamedTuple):
    compute: Callable[..., Any]  # from a model and a method
    write: Callable[[Wide], str] = number


def _paths(paths: Wide) -> str:
    if not paths.is_finite:
        raise RaresimError("the variance is infinite, so it gives no number of paths.")
    return amount(paths, "path")


def _weight(model: Model, method: Method) -> Wide:
    """E[ζ²]/γ: the mean likelihood ratio of the true system's hits."""
    return rs.exact(model) * (1 + rs.relative_variance(model, method))


QUANTITIES = {
    "exact": Quantity(rs.exact),
    "chance": Quantity(rs.exact, one_in),
    "paths": Quantity(rs.sample_size, _paths),
    "relative-variance": Quantity(rs.relative_variance),
    "tail-index": Quantity(rs.tail_index),
    "steps": Quantity(rs.path_length),
    "weight": Quantity(_weight),
}


def model_of(query: str) -> Model:
    scene = shown_by(query).scene
    for item in getattr(scene, "model", None), *declared_in(scene):
        if isinstance(item, Model):
            return item
    raise RaresimError("this link has no model to compute it for.")


def method_of(query: str, name: str | None = None) -> Method:
    """The link's one method, or else the named one, with the link's settings if it has any."""
    scene = shown_by(query).scene
    method = getattr(scene, "method", None)
    if name:
        shown = (x for x in declared_in(scene) if isinstance(x, Method) and x.name == name)
        method = next(shown, None) or method_named(name)
    if not isinstance(method, Method):
        raise RaresimError("this link does not settle the method. Add one, as in: by crude.")
    if method.trained:
        raise RaresimError(f"{method.name} is trained, so its numbers differ from run to run.")
    return method


@lru_cache(maxsize=1024)
def _compute(name: str, query: str, method: str | None) -> Wide:
    compute = QUANTITIES[name].compute
    arguments: list[Any] = [model_of(query)]
    if compute is not rs.exact:
        arguments.append(method_of(query, method))
    elif method:
        raise RaresimError("it does not depend on a method.")
    try:
        with time_limit(SECONDS):
            return Wide(compute(*arguments))
    except OutOfTime:
        raise RaresimError(f"it takes more than {SECONDS} s to compute.") from None


def _term(words: str, link: str, links: Mapping[str, str]) -> tuple[Wide, Quantity]:
    if not (found := _TERM.fullmatch(words)):
        raise RaresimError(f"write QUANTITY of LINK by METHOD, not {quoted(words)}.")
    name, of, method = found.groups()
    if name not in QUANTITIES:
        raise unknown("quantity", name, QUANTITIES)
    if of and of not in links:
        raise RaresimError(f"the table [links] has no {quoted(of)}.")
    if not (of or link):
        raise RaresimError("this scene has no link. Name one from [links], as in: exact of NAME.")
    return _compute(name, links[of] if of else link, method), QUANTITIES[name]


def quote(words: str, link: str, links: Mapping[str, str]) -> str:
    """The text for what stands between the braces. `link` is the scene's own."""
    above, slash, below = (" ".join(part.split()) for part in words.partition("/"))
    if not slash:
        value, quantity = _term(above, link, links)
        return quantity.write(value)
    top = Wide(1) if above == "1" else _term(above, link, links)[0]
    bottom = _term(below, link, links)[0]
    if not (top.is_finite and 0 < bottom < math.inf):
        raise RaresimError(f"{number(top)} / {number(bottom)} is no number.")
    ratio = top / bottom
    return count(ratio) if 100 <= ratio < 1e6 else in_words(ratio)
