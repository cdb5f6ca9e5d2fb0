"""The parts of a scene as HTML, for the app and for a handout."""

from raresim_widgets.tour.script import Script, Sketch
from raresim_widgets.tour.text import Writer

MOST_PLACES = 20  # that the sketch draws


def _sketch(sketch: Sketch) -> str:
    n = sketch.n
    places = "<i></i>" * (n - 1) if n <= MOST_PLACES else f"{'<i></i>' * 9} … {'<i></i>' * 6}"
    up, down = ("?", "?") if sketch.up is None else (f"{sketch.up:.0%}", f"{1 - sketch.up:.0%}")
    return (
        f'<div class="rs-sketch"><div class="rs-moves"><span>← one leaves: <b>{down}</b></span>'
        f"<span>one arrives: <b>{up}</b> →</span></div>"
        f'<div class="rs-places" role="img" aria-label="A queue with 1 of {n} places taken">'
        f'<span>empty</span><i class="rs-taken"></i>{places}<b>full: {n}</b></div></div>'
    )


class Cards:
    """Numbers are computed only for the part that is asked for."""

    def __init__(self, script: Script, number: int) -> None:
        self.scene = scene = script.scenes[number - 1]
        self.write = Writer(scene.link, script.links)
        self.count = f"{number} of {len(script.scenes)}"
        start = sum(before.minutes for before in script.scenes[: number - 1])
        self.time = f"Minute {start:g} to {start + scene.minutes:g}" if scene.minutes else ""

    def story(self) -> str:
        """All that comes before the choices."""
        scene, write = self.scene, self.write
        html = f"<h2>{write.line(scene.title)}</h2>{write.paragraphs(scene.text)}"
        if scene.sketch:
            html += _sketch(scene.sketch)
        if scene.question:
            html += f"<h3>{write.line(scene.question)}</h3>"
        return html

    def choice(self, letter: str) -> str:
        words = self.write.line(self.scene.choices[letter])
        return f'<b class="rs-letter">{letter.upper()}</b> <span>{words}</span>'

    def answer(self) -> str:
        return f"The answer: <b>{self.choice(self.scene.right)}</b>"

    def verdict(self, guess: str) -> str:
        """What follows a guess, which may be "none". Without a question, it is the title."""
        scene, line = self.scene, self.write.line
        if not scene.question:
            return f"<b>{line(scene.title)}</b>"
        answer = f"<b>{self.choice(scene.right)}</b>"
        if guess not in scene.choices:
            return f"{line(scene.question)} {answer}"
        reply = line(scene.replies.get(guess, ""))
        if guess == scene.right:
            return f"✓ You are right: {answer}. {reply}"
        return f"You chose “{line(scene.choices[guess])}”. {reply} {self.answer()}"

    def explanation(self) -> str:
        return self.write.paragraphs(self.scene.explanation)

    def notes(self) -> str:
        time = f"<p><b>{self.time}</b></p>" if self.time else ""
        return f'<div class="rs-for-lecturer">{time}{self.write.paragraphs(self.scene.notes)}</div>'
