"""Plays real paths of a system with several parts: types of components, or queues."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from raresim.method import Method
from raresim.model import Model
from raresim.pictures.paths import walks_of
from raresim.studies.paths import Path
from raresim.support.arrays import Ints
from raresim_widgets.kit.playback import Playback
from raresim_widgets.plots.systems.moment import Snapshot

MOST_PATHS = 12
MOST_FOLLOWED = 4000  # steps through which each job is followed
SPARE = 30  # seats, so that a job that has left is not taken for one that has just come


class ContentsPlayback(Playback):
    """A `Playback` whose moments also say what each part holds. A method may have no paths."""

    def __init__(self, model: Model, method: Method, seed: int, hits: int = 3) -> None:
        self._contents: dict[Path, Ints] = {}

        def paths() -> Iterator[Path]:
            for contents, p, q, hit in walks_of(model, method, seed):
                heights = contents.sum(axis=1)
                if hit:  # the picture that stays is the highest, and should be the hit itself
                    heights[-1] = heights.max() + 1
                self._contents[path := Path(heights, p, q, hit, seed)] = contents
                yield path

        super().__init__(paths(), MOST_PATHS, hits)

    def at(self, share: float) -> Snapshot:
        if not self.paths:
            return Snapshot()
        index, step = self.place(share)
        path, moment = self.paths[index], super().at(share)
        contents = tuple(self._contents[path][step].tolist())
        hit = path.hit and step == len(path.p)
        return Snapshot(**vars(moment), contents=contents, hit=hit)

    def seats(self, share: float) -> Ints:
        """For each job, its queue and how many wait before it; -1 for one that is not there.

        A job keeps its row from moment to moment, so it can be seen to pass through the network.
        """
        if not self.paths:
            return np.zeros((0, 2), int)
        index, step = self.place(share)
        whole = self._contents[self.paths[index]]
        played = whole[step if step > MOST_FOLLOWED else 0 : step + 1]
        seats = np.full((int(self.paths[index].states.max()) + SPARE, 2), -1)
        outside = deque(range(len(seats)))
        queues = [deque(outside.popleft() for _ in range(jobs)) for jobs in played[0]]
        change = np.diff(played, axis=0)
        change = np.column_stack([change, -change.sum(axis=1)])
        places = [*queues, outside]
        for origin, destination in zip(change.argmin(axis=1), change.argmax(axis=1), strict=True):
            places[destination].append(places[origin].popleft())
        for queue, jobs in enumerate(queues):
            seats[list(jobs), 0], seats[list(jobs), 1] = queue, np.arange(len(jobs))
        return seats
