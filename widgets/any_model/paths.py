"""Chooses the real paths on show for any model. `plots/paths.py` draws them."""

from collections.abc import Sequence

import raresim as rs
from raresim.method import Method
from raresim.model import Model
from raresim.models.timed.asking import TimedChain
from raresim.pictures import samples
from raresim.pictures.portrait import Portrait, Strand
from raresim.question import Kind
from raresim.sampling.base import Sampler
from raresim_widgets.plots.diagram import Diagram, is_small
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.paths import MOST_TOKENS, Bundle, Paths

HEAD_START = 0.12  # the share of a showing that its first picture already has
LONGEST_TITLE = 20  # letters that fit before the system's picture


def is_quick(model: Model) -> bool:
    """Whether it is solved too soon to need a picture before that."""
    if isinstance(model, rs.Rules) or model.question.about_time:
        return False
    return not model.discrete or model.states < samples.QUICK_TO_LIST


def diagram_of(model: Model, chain: rs.Chain) -> Diagram | None:
    """A drawing has no arrows out of bad states, so it cannot show paths that leave them."""
    if model.question.kind is Kind.AT and chain.bad[chain.source].any():
        return None
    return Diagram(chain) if is_small(chain) else None


class ShownPaths:
    """The ordinary paths are there at once. `steer` adds the other kind, which takes longer."""

    def __init__(self, model: Model, seed: int) -> None:
        self.portrait, self.seed = Portrait(model), seed
        self.clock = "steps" if self.portrait.deadline is None else "time"
        self.diagram: Diagram | None = None
        if isinstance(model, rs.Chain | TimedChain):
            self.diagram = diagram_of(model, self.portrait.system)
        if self.diagram:
            self.portrait.names = []
        self.danger = self.portrait.danger if is_quick(model) else None
        self.bundles: list[Bundle] = []
        self.add("crude", "Monte Carlo", samples.ordinary_paths(self.portrait, seed))

    def add(self, method: str, title: str, strands: Sequence[Strand]) -> None:
        strands = strands[:MOST_TOKENS] if self.diagram else strands
        self.bundles.append(Bundle(method, title, strands, [0] * len(strands)))

    def steer(self, method: Method, sampler: Sampler | None) -> None:
        """Paths of the method itself if it keeps them, and else any that reach the event."""
        portrait, title = self.portrait, name_of(method.name)
        self.danger = portrait.danger
        if method.name == "crude":
            return
        found = samples.steered_paths(portrait, method, sampler, self.seed) if sampler else []
        if not found:
            found, title = samples.rare_paths(portrait, self.seed), "Rare paths"
        if len(title) > LONGEST_TITLE:
            title = "Steered paths"
        if len(found) == 1 and title == "Rare paths":
            title = "A rare path" if found[0].hit else "A lucky path"
        self.add(method.name, title, found)

    def of(self, bundles: Sequence[Bundle]) -> Paths:
        return Paths(self.portrait, bundles, self.diagram, self.danger, self.clock)

    def at(self, share: float) -> Paths:
        """The picture after this share of its showing."""
        share = min(HEAD_START + share, 1)
        return self.of([bundle.at(share, bool(self.diagram)) for bundle in self.bundles])
