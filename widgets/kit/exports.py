"""What a visitor can take away from a panel: its words, code, pictures, data and a replay."""

from typing import Any, ClassVar

from raresim.support.errors import RaresimError
from raresim.support.toml import format_value
from raresim_widgets.kit import markup, replay
from raresim_widgets.kit.browser import Browser
from raresim_widgets.kit.frame import as_csv
from raresim_widgets.kit.runner import Runner
from raresim_widgets.plots.base import Plot
from raresim_widgets.plots.theme import EXPORTED

DETAILS_SECONDS = 10  # that an export waits for work which was put off; it then has what is done


class Exports:
    """The part of `Panel` that only reads the run."""

    key: ClassVar[str]  # in links
    title: ClassVar[str]
    plot: ClassVar[type[Plot[Any]]]
    details: ClassVar[type[Plot[Any]] | None] = None  # more plots of the same data, under Details
    runner: Runner
    browser: Browser
    asked: str  # the question, as plain text
    state: str
    _notice: Any

    @property
    def settings(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def text(self) -> str:
        """All that the current frame says, Details included, as plain text."""
        if (frame := self.runner.frame) is None:
            return ""
        lines = (f"{line.lead} {line.text}" for line in frame.lines)
        cards = (f"{card.title} {card.figure} {card.note}" for card in frame.cards)
        said = map(markup.plain, [frame.conclusion, *cards])
        return "\n".join([*said, *lines, *frame.warnings]).strip()

    def code(self) -> str:
        """A program that prints the numbers on the page."""
        frame = self.runner.frame
        return f"import raresim as rs\n\n{frame.code()}" if frame else ""

    def export(self, kind: str) -> bytes:
        """The plot as `png` or `svg`, its data as `csv`, or a replay of the run as `html`.

        The plots under Details are `details png` and `details svg`.
        """
        if (frame := self.runner.frame) is None:
            raise RaresimError("There is nothing to export yet.")
        if kind == "csv":
            return as_csv(frame.table())
        if kind == "html":
            return replay.document(self.title, self.recording()).encode()
        which, _, kind = kind.rpartition(" ")
        plot = self.details if which and self.details else frame.plot or self.plot
        return plot(EXPORTED).show(frame.data).export(kind)

    def recording(self) -> str:
        """The run so far as a fragment of HTML, which replays it in any page with no server."""
        history = self.runner.history
        if not history:
            raise RaresimError("There is nothing to export yet.")
        moments = [replay.Moment(t, f.data, replay.words_of(f, EXPORTED)) for t, f in history]
        texts = {key: format_value(x) for key, x in self.settings.items() if x is not None}
        settings = ", ".join(f"{key} = {text}" for key, text in texts.items() if 0 < len(text) < 80)
        plot = (history[-1][1].plot or self.plot)(EXPORTED)
        return replay.fragment(plot, moments, self.asked, f"Made by raresim with {settings}.")

    def _save(self, kind: str) -> None:
        if self.runner.puts_off and kind.startswith(("csv", "details")):
            self.runner.finish(DETAILS_SECONDS)
        if self.runner.frame:
            *which, suffix = kind.split()
            name = "-".join(["raresim", self.key, *which])
            self.browser.download(f"{name}.{suffix}", self.export(kind))
