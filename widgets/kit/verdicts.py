"""How every page words an estimate's trust and its reasons. The core alone decides both."""

from collections.abc import Iterable, Sequence

from raresim.checking.evidence import slow_convergence
from raresim.printing import figures
from raresim.results import Estimate
from raresim.support.wide import Wide
from raresim_widgets.kit.markup import plain
from raresim_widgets.kit.wording import how_slowly


def with_verdict(so_far: Estimate, exact: Wide | None, early: bool = False) -> str:
    """An estimate with its verdict. A run is `early` while its first paths still come in."""
    text = str(so_far)
    if early and so_far.trust != "checked":
        text = f"{figures(so_far)} (too early to judge)"
    if so_far.hits and exact is not None and not so_far.covers(exact):
        text += ": its interval misses the exact value"
    return text


def slowness(so_far: Estimate) -> str:
    """The warning of an infinite variance, short enough for a page; empty if no index is known."""
    if (alpha := so_far._evidence.tail_index) is None:
        return ""
    return plain(f"With infinite variance, the error bar cannot be trusted. {how_slowly(alpha)}")


def _cautions(so_far: Estimate) -> list[str]:
    """An infinite variance comes first, since it is the cause of what the sample shows."""
    texts: list[str] = []
    for kind, text in so_far.cautions:
        if slow_convergence(so_far._evidence.tail_index) in text:
            texts.insert(0, slowness(so_far) or text)
        elif kind != "no hit":
            texts.append(text)
    return texts


def warnings_of(titled: Iterable[tuple[str, Estimate]], notes: Sequence[str] = ()) -> list[str]:
    """The page's own `notes`, and then the estimates' cautions. Each text appears once."""
    found: dict[str, list[str]] = {}
    for title, so_far in titled:
        for text in _cautions(so_far):
            if text not in notes:
                found.setdefault(text, []).append(title)
    return [*notes, *(f"{' and '.join(titles)}: {text}" for text, titles in found.items())]
