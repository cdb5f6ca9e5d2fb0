"""Lets a long computation tell whoever waits for it how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from raresim.support.cancel import checkpoint

Listener = Callable[[float], object]
_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)
_reader: ContextVar[Callable[[str], object] | None] = ContextVar("findings", default=None)


def report(done: float) -> None:
    """Say which share of the work is done. This is also a checkpoint for cancelling."""
    if listener := _listener.get():
        listener(min(done, 1.0))
    checkpoint()


@contextmanager
def reporting(listener: Listener) -> Iterator[None]:
    """Within this block, `listener` hears each share. It starts again if the work changes plan."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell(finding: str) -> None:
    """Say what is known so far, in work whose length cannot be foreseen."""
    if reader := _reader.get():
        reader(finding)


@contextmanager
def telling(reader: Callable[[str], object]) -> Iterator[None]:
    """Within this block, `reader` hears each finding."""
    token = _reader.set(reader)
    try:
        yield
    finally:
        _reader.reset(token)
