"""Keeps compiled kernels on disk, under names that change with all that went into them.

numba renews a cached kernel only when the kernel's own file changes. But the machine code also
holds every helper and kernel that it calls, every constant that those read, and the order of the
fields in its arguments. numba names its files after the function, so a digest of all these is put
in that name. Nothing else is in the digest, so an unrelated edit compiles nothing.
"""

import hashlib
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

_renaming = threading.Lock()


def keep_on_disk(dispatcher: Any) -> None:
    """The digest is taken on first use, when all that the kernel calls has been defined."""
    compile_for: Callable[[Any], Any] = dispatcher.compile

    def compile_or_load(signature: Any) -> Any:
        if signature not in dispatcher.signatures:
            _choose_files(dispatcher, signature)
        return compile_for(signature)

    dispatcher.compile = compile_or_load


def _choose_files(dispatcher: Any, signature: Any) -> None:
    function = dispatcher.py_func
    code, layout = _digest(_describe(dispatcher, set())), _digest(_fields(signature))
    with _renaming:
        name = function.__qualname__
        function.__qualname__ = f"{name}.{code}.{layout[:8]}"
        try:
            dispatcher.enable_caching()
        except (RuntimeError, OSError):  # no folder can be written, so each process compiles
            return
        finally:
            function.__qualname__ = name
    prefix = f"{Path(function.__code__.co_filename).stem}.{name}."
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    with suppress(OSError):
        for file in Path(dispatcher.stats.cache_path).glob(f"{prefix}*.{python}*.nb[ci]"):
            if not file.name.startswith(prefix + code):
                file.unlink()


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:16]


def _fields(kind: Any) -> Iterator[object]:
    """The named tuples in a signature: where each class is defined, and its field names.

    numba's files refer to these classes, and cannot be read once one is renamed or moved.
    """
    if hasattr(kind, "fields"):
        if named := getattr(kind, "instance_class", None):
            yield named.__module__, named.__qualname__
        yield from kind.fields
    for member in kind if isinstance(kind, tuple) else getattr(kind, "types", ()):
        yield from _fields(member)


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[object]:
    """All that the compiler can learn from `value`, in terms that are the same in every process."""
    if is_jitted(value):
        yield sorted(value.targetoptions.items())
        yield from _describe_function(value.py_func, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_argcount
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", ())
        for member in value:
            yield from _describe(member, seen)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif callable(value) or isinstance(value, ModuleType):  # a library's, or a named tuple's class
        yield getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", ())
        yield getattr(value, "_field_defaults", None)
    else:
        yield value


def _describe_function(function: Any, seen: set[FunctionType]) -> Iterator[object]:
    yield function.__module__, function.__name__
    if function in seen:
        return
    seen.add(function)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__code__, function.__defaults__, enclosed), seen)
    # A name may be a global, or an attribute of one of our own modules, as in `rng.next_word`.
    names, spaces = sorted(_names(function.__code__)), [function.__globals__]
    package = function.__module__.partition(".")[0]
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            yield from _describe(value, seen)
            ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package
            if ours and not any(vars(value) is known for known in spaces):
                spaces.append(vars(value))


def _names(code: CodeType) -> set[str]:
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)
