"""The pool's bookkeeping, on kernels that are only records."""

import asyncio
import os
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from raresim_widgets.serving import plan, pool
from raresim_widgets.serving.plan import Plan


class Kernels(dict):
    started = 0

    def start(self):
        self.started += 1
        kernel = SimpleNamespace(alive=True, connections=1, last_activity=datetime.now(UTC))
        kernel.is_alive = lambda: asyncio.sleep(0, kernel.alive)
        kernel.provisioner = SimpleNamespace(pid=os.getpid())
        self[str(self.started)] = kernel
        return str(self.started)

    def get_kernel(self, kernel_id):
        return self[kernel_id]

    def kernel_model(self, kernel_id):
        return vars(self[kernel_id])

    async def shutdown_kernel(self, kernel_id, now):
        del self[kernel_id]


class Pool(pool.Pool):
    broken, most_at_once, most_entering = False, 0, 0

    async def _rehearse(self):
        await asyncio.sleep(0)
        self.started_before_compiled = self._kernels.started

    async def _start(self):
        self.most_at_once = max(self.most_at_once, len(self._starting))
        await asyncio.sleep(0)
        if self.broken:
            raise RuntimeError("no kernel")
        self._ready.append(pool.Seat(self._kernels.start(), ""))

    async def _open_link(self, seat, query):
        self.most_entering = max(self.most_entering, len(self._entering))
        await asyncio.sleep(0)
        if query == "broken":
            raise RuntimeError("no answer")
        self._kernels[seat.kernel_id].query = query

    async def settle(self):
        for _ in range(2000):
            self._changed.set()
            await asyncio.sleep(0)


@pytest.fixture
def hosting(monkeypatch):
    monkeypatch.setattr(pool, "REFILL_DELAY", 0)
    monkeypatch.setattr(pool, "SWEEP_SECONDS", 0)
    monkeypatch.setattr(pool, "_megabytes", lambda pid: 300)

    def run(chosen, story):
        async def told():
            seats = Pool(kernels := Kernels(), chosen, "")
            caring = asyncio.create_task(seats.run())
            await seats.settle()
            await asyncio.wait_for(story(seats, kernels), 60)
            assert not caring.done()

        asyncio.run(told())

    return run


def test_a_class_arrives_with_no_new_kernel_and_cannot_outgrow_the_server(hosting):
    async def story(seats, kernels):
        assert (seats.started_before_compiled, kernels.started) == (0, 9)
        assert seats.most_at_once <= Plan().starting_at_once
        taken = await asyncio.gather(*(seats.request() for _ in range(8)))
        await seats.settle()
        assert (len({seat.kernel_id for seat in taken}), kernels.started) == (8, 9)
        while not seats.full:
            await seats.request()
        await seats.settle()
        assert len(kernels) == 10
        seats.release(taken[0].kernel_id)
        await seats.settle()
        assert not seats.full

    hosting(Plan(8), story)


def test_a_crowd_enters_a_few_at_a_time_and_each_kernel_gets_its_own_link(hosting):
    async def story(seats, kernels):
        taken = await asyncio.gather(*(seats.request(f"n={n}") for n in range(20)))
        assert [kernels[seat.kernel_id].query for seat in taken] == [f"n={n}" for n in range(20)]
        assert 1 <= seats.most_entering <= Plan().starting_at_once
        assert await seats.request("broken")

    hosting(Plan(20), story)


@pytest.mark.parametrize("cause", ["closed", "absent", "idle", "dead"])
def test_a_kernel_is_ended_and_its_neighbour_is_not(hosting, cause):
    async def story(seats, kernels):
        one, other = await seats.request(), await seats.request()
        kernel = kernels[one.kernel_id]
        if cause == "closed":
            seats.release(one.kernel_id)
        elif cause == "absent":
            kernel.connections, one.in_touch = 0, one.in_touch - 91
            other.in_touch -= 91
        elif cause == "idle":
            kernel.last_activity -= timedelta(minutes=31)
        else:
            kernel.alive = False
        await seats.settle()
        assert not seats.seat(one.kernel_id)
        assert one.kernel_id not in kernels
        assert seats.seat(other.kernel_id)

    hosting(Plan(2), story)


def test_a_kernel_that_grows_too_large_is_ended(hosting, monkeypatch):
    async def story(seats, kernels):
        seat = await seats.request()
        monkeypatch.setattr(plan, "CLASS_MEGABYTES", 299)
        await seats.settle()
        assert seat.kernel_id not in kernels

    hosting(Plan(1), story)


def test_a_spare_is_fresh_however_long_it_waited_and_never_dead(hosting):
    async def story(seats, kernels):
        kernels["1"].alive = False
        kernels["2"].last_activity -= timedelta(days=1)
        await seats.settle()
        seats.request().cancel()  # one who gave up waiting takes no seat
        assert (await seats.request()).kernel_id == "2"
        await seats.settle()
        assert seats.seat("2")

    hosting(Plan(1), story)


def test_a_visitor_is_told_when_kernels_cannot_start(hosting):
    async def story(seats, kernels):
        assert not kernels
        seats.broken = True
        assert await seats.request() is None
        seats.broken = False
        assert await seats.request()

    hosting(Plan(preheat=False), story)
