"""A class on loopback. `python -m benchmarks.classroom [VISITORS [PAGE ...]]`.

All arrive within half a minute, spread evenly over the pages, and each then moves a slider every
20 s. A few are real tabs, and the others are scripted. Half way, one kernel is killed, and one more
visitor comes to keep a heavy run going.
"""

import asyncio
import math
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import cycle

import psutil
from playwright.sync_api import Browser

from benchmarks.scripted import Scripted
from benchmarks.timing import report
from benchmarks.visiting import PROBE, chromium, driving, kernel_process
from raresim_widgets.app import panels

ARRIVING, TROUBLE, END, EVERY = 30, 60, 100, 20  # seconds
BROWSERS = 3
HEAVY = "n=200000&paths=1e10&method=zero-variance"


@dataclass
class Visit:
    """What one visitor does and sees. Times are seconds from the opening of the doors."""

    page: str
    arrival: float
    phase: float  # from the first picture to the first move
    first: float = math.inf  # the wait for the first picture
    moves: list[tuple[float, float]] = field(default_factory=list)  # when, and the wait
    finished: int = 0  # runs that had ended by the next move

    @property
    def lost(self) -> bool:
        return math.inf in (self.first, *(wait for _, wait in self.moves))

    def times(self) -> list[float]:
        start = self.arrival + self.first + self.phase
        return [start + EVERY * i for i in range(END // EVERY) if start + EVERY * i < END]


class Hall:
    def __init__(self, url: str, server: psutil.Process) -> None:
        self.url, self.server, self.opened = url, server, time.monotonic()
        self.heavy, self.told, self.heavy_ran = "", False, False
        self.memory: dict[psutil.Process, int] = {}  # private bytes, at the end
        self.heaviest, self.files, self.seconds = 0, 0, 0.0

    def until(self, moment: float) -> float:
        return max(self.opened + moment - time.monotonic(), 0)

    async def _attend(self, visit: Visit, client: Scripted) -> None:
        await asyncio.sleep(self.until(visit.arrival))
        await client.arrive()
        visit.first = time.monotonic() - self.opened - visit.arrival
        for moment in visit.times():
            await asyncio.sleep(self.until(moment))
            visit.finished += bool(visit.moves) and 'data-state="done"' in client.status
            visit.moves.append((moment, math.inf))
            await client.move()
            visit.moves[-1] = moment, time.monotonic() - self.opened - moment

    async def _make_trouble(self, victim: Scripted, heavy: Scripted) -> None:
        await victim.arrive()
        await asyncio.sleep(self.until(TROUBLE))
        kernel_process(victim.kernel_id, self.server).kill()
        await heavy.arrive()
        self.heavy_ran = True
        while self.until(END):
            if 'data-state="done"' in heavy.status:
                heavy.again()
            await asyncio.sleep(1)

    async def scripted(self, visits: Sequence[Visit]) -> None:
        clients = [Scripted(self.url, f"page={visit.page}") for visit in visits]
        victim, heavy = Scripted(self.url), Scripted(self.url, HEAVY)
        work = [*map(self._attend, visits, clients), self._make_trouble(victim, heavy)]
        tasks = [asyncio.create_task(each) for each in work]
        for task in (await asyncio.wait(tasks, timeout=self.until(END + 15)))[0]:
            if error := task.exception():
                print(f"A scripted visitor failed: {error!r}")
        self.heavy, self.told = heavy.kernel_id, victim.ended
        self._weigh()
        await asyncio.gather(*(client.leave() for client in [*clients, victim, heavy]))

    def _weigh(self) -> None:
        for kernel in self.server.children(recursive=True):
            with suppress(psutil.Error):
                self.memory[kernel] = kernel.memory_full_info().uss
        self.seconds = sum(sum(each.cpu_times()[:2]) for each in _living(self.server))
        self.files = self.server.num_fds() if psutil.POSIX else 0
        with suppress(LookupError):
            self.heaviest = self.memory.pop(kernel_process(self.heavy or "none", self.server))

    def browsing(self, browser: Browser, visits: Sequence[Visit]) -> None:
        tabs = []
        for visit in visits:
            tabs.append(tab := browser.new_page(viewport={"width": 1280, "height": 800}))
            tab.add_init_script(path=PROBE)
            time.sleep(self.until(visit.arrival))
            tab.goto(f"{self.url}/?page={visit.page}", wait_until="commit", timeout=120_000)
            tab.wait_for_function("window.probe", timeout=120_000)
            count = f"Math.ceil(({END - visit.arrival - visit.phase} - first) / {EVERY})"
            moving = f"window.first = first; probe.keepMoving({count}, {EVERY}, {visit.phase})"
            tab.evaluate(f"void probe.first.then((first) => {{ {moving} }})")
        time.sleep(self.until(END + 5))
        for visit, tab in zip(visits, tabs, strict=True):
            visit.first = tab.evaluate("window.first ?? Infinity")
            waits = (math.inf if x is None else x for x in tab.evaluate("probe.answers"))
            visit.moves = list(zip(visit.times(), waits, strict=False))


def _living(server: psutil.Process) -> list[psutil.Process]:
    return [server, *server.children(recursive=True)]


def _report_waits(what: str, waits: list[float], target: float | None = None) -> None:
    if times := sorted(waits):
        usual, slow = times[len(times) // 2], times[math.ceil(0.95 * len(times)) - 1]
        figure = f"{slow:.2f} s  (median {usual:.2f}, slowest {times[-1]:.2f})"
        verdict = (f"{target} s", slow <= target) if target else ("", None)
        report(f"{what}: 95% of {len(times)} within", figure, *verdict)


def _report(hall: Hall, tabs: list[Visit], scripted: list[Visit]) -> None:
    moves = [move for visit in tabs + scripted for move in visit.moves]
    _report_waits("All moves", [wait for _, wait in moves], 1)
    for what, start, end in (
        ("While they arrive", 0, ARRIVING),
        ("Once all are there", ARRIVING, TROUBLE),
        ("With one killed and one heavy", TROUBLE, END),
    ):
        _report_waits(f"  {what}", [wait for at, wait in moves if start <= at < end], 1)
    _report_waits("  In real tabs", [wait for visit in tabs for _, wait in visit.moves])
    _report_waits("First pictures", [visit.first for visit in tabs + scripted], 12)
    lost = sum(visit.lost for visit in tabs + scripted)
    report("Visitors lost", str(lost), "0", not lost)
    for what, holds in ("The killed one is told", hall.told), ("The heavy run ran", hall.heavy_ran):
        report(what, "yes" if holds else "no", "yes", holds)
    runs = sum(len(visit.moves[1:]) for visit in scripted)
    ended = sum(visit.finished for visit in scripted)
    report("Runs that ended before the next move", f"{ended} of {runs}", "90%", ended >= 0.9 * runs)
    late = Counter[str]()
    for visit in scripted:
        late[visit.page] += len(visit.moves[1:]) - visit.finished
    if +late:
        report("  The others", ", ".join(f"{page} {n}" for page, n in (+late).most_common()))
    most = max(hall.memory.values()) / 1e6
    report("Private memory of the largest kernel", f"{most:.0f} MB", "120 MB", most <= 120)
    report("  Of the heavy one", f"{hall.heaviest / 1e6:.0f} MB")
    report("Open files of the server", str(hall.files))


def main(visitors: int = 100, keys: Sequence[str] = ()) -> None:
    subprocess.run([sys.executable, "-m", "raresim_widgets.serving.rehearsal"], check=True)
    chance, pages = random.Random(1), cycle(keys or panels())
    # The last of the class is the one whose kernel is killed.
    visits = [
        Visit(next(pages), chance.uniform(0, ARRIVING), chance.uniform(0, EVERY))
        for _ in range(visitors - 1)
    ]
    real = min(BROWSERS, math.ceil(visitors / 10))
    tabs, scripted = sorted(visits[:real], key=lambda visit: visit.arrival), visits[real:]
    began = time.monotonic()
    with driving.serving("app", "--class-size", str(visitors)) as (url, server):
        driving.wait_for_output(server, "Ready for", 600)
        seconds = time.monotonic() - began
        used = sum(sum(each.cpu_times()[:2]) for each in _living(server))
        figure = f"{seconds:.0f} s  ({used:.0f} s of CPU)"
        report(f"Getting ready for {visitors}", figure, "30 s", seconds <= 30)
        with chromium() as browser, ThreadPoolExecutor(1) as thread:
            hall = Hall(url, server)
            scripts = thread.submit(asyncio.run, hall.scripted(scripted))
            hall.browsing(browser, tabs)
            scripts.result()
    _report(hall, tabs, scripted)
    runs = sum(1 + len(visit.moves) for visit in visits)
    report("CPU for each run, the heavy one's included", f"{(hall.seconds - used) / runs:.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:])
