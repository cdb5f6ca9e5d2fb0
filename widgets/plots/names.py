"""A method has one name on every page, which is that of the books. Plain words define it."""

from functools import lru_cache

from raresim.methods.catalog import all_methods

AUTO = "auto"
_ABBREVIATED = "sfb", "bfb", "sblr"  # the books write these as their initials
PLAINLY = {
    AUTO: "Choose a method that suits the model",
    "crude": "No steering",
    "crowd": "Move counts of paths, with no steering",
    "balance": "Importance sampling that reverses the drift",
    "balance-no-return": "Balance that never lets a path die out",
    "tilt": "Push by the same amount in every state",
    "tilt-by-state": "Choose the push in each state",
    "zero-variance": "Steer perfectly, with the exact answer",
    "sfb": "Push the common failures",
    "bfb": "Push all failures equally",
    "sblr": "Let repairs undo failures",
    "zva-v0": "Follow a rough guess",
    "zva-v1": "Follow a tuned guess",
    "zva-v2": "Follow a finely tuned guess",
    "learned": "Learn a guess at γ, and follow it",
    "ce": "Learn to steer from the hits",
    "ce-patch": "Learn to leave ever larger patches",
    "swap": "Exchange the arrival rate with the bottleneck's",
    "ce-face": "Learn a steering for each set of empty queues",
    "ce-layers": "Learn on faces, and tell short queues apart",
    "ce-face-patch": "Learn on faces, at ever higher levels",
    "ce-3-stage": "Learn to steer in three stages",
    "slow-path": "Make the stays longer",
    "fast-path": "Let all states share the time equally",
    "conditional": "Draw each stay as it is, given the event",
    "splitting": "Copy the paths that get closer",
    "forcing": "Force a failure before the deadline",
}


def name_of(method: str) -> str:
    """What a plot, a card or a sentence calls the method with this key."""
    if method in _ABBREVIATED:
        return method.upper()
    kind = all_methods().get(method)
    return kind.title if kind else method.capitalize()


def spelled_out(method: str) -> str:
    """The name for a picker, such as "BFB, balanced failure biasing"."""
    if method in _ABBREVIATED:
        return f"{name_of(method)}, {all_methods()[method].title.lower()}"
    return name_of(method)


@lru_cache(256)
def method_called(name: str) -> str | None:
    """The key of the method that has this name, in any of its forms."""
    for method in PLAINLY:
        in_full = spelled_out(method).lower()
        if name.lower() in (in_full, name_of(method).lower(), in_full.removeprefix(f"{method}, ")):
            return method
    return None
