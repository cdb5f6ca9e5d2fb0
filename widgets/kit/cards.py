"""A method's result as a card: the work that it needs, or what its run has found."""

from raresim.pictures.figures import one_in
from raresim.support.text import percent
from raresim.support.wide import Wide
from raresim_widgets.kit.frame import Card
from raresim_widgets.kit.wording import amount, needs_at
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.race import Track, flag


def needs_card(method: str, variance: Wide, after: str = "") -> Card:
    """From an exact relative variance. `after` names any training that came first."""
    notes = ["for [[±10%|within 10%]]"] if variance.is_finite else []
    if after:
        notes.append(f"after {after}")
    return Card(f"[[{name_of(method)}]]", needs_at(variance), ", ".join(notes), method)


def found_card(track: Track) -> Card:
    so_far = track.estimates[-1]
    figure, note = "has **no [[hit]]**", f"in {amount(so_far.paths, 'path')}"
    if so_far.hits:
        spread = f"± {percent(so_far.precision)}" if so_far.precision < 1 else "very roughly"
        figure, note = f"finds **{one_in(so_far.estimate)}**", spread + flag(so_far, track.early)
    return Card(f"[[{track.title}]]", figure, note, track.method)
