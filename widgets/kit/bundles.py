"""A few real paths of one method on a listed chain, and what a hit among them counts as."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

import raresim as rs
from raresim.method import Method
from raresim.pictures.paths import walks_of
from raresim.pictures.portrait import Portrait, Strand
from raresim.pictures.samples import MOST_HITS, MOST_PATHS, MOST_STEPS
from raresim.studies.paths import Path
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.paths import Bundle


def _drawn(portrait: Portrait, method: Method, seed: int) -> Iterator[tuple[Path, Strand]]:
    if isinstance(portrait.model, rs.Reliability):  # its chain may lump the states that are down
        for contents, p, q, hit in walks_of(portrait.model, method, seed):
            steps = np.arange(len(contents))
            strand = portrait.of_values(steps.astype(float), contents.astype(float), hit)
            yield Path(steps, p, q, hit, seed), strand
    else:
        for path in rs.sample_paths(portrait.model, method, seed=seed):
            yield path, portrait.of_states(path.states, path.hit)


def bundle_of(portrait: Portrait, method: Method, seed: int) -> tuple[Bundle, Wide | None]:
    """The first paths, whatever becomes of them, and the weight of the last hit."""
    strands, weight, steps = list[Strand](), None, 0
    with suppress(RaresimError):  # a path too long to keep: the picture does without it
        for path, strand in islice(_drawn(portrait, method, seed), MOST_PATHS):
            checkpoint()
            strands.append(strand)
            steps += len(path.p)
            if path.hit:
                weight = path.likelihood_ratio
            if sum(each.hit for each in strands) == MOST_HITS or steps > MOST_STEPS:
                break
    return Bundle(method.name, name_of(method.name), strands, [0] * len(strands)), weight
