"""Compiled code on disk is used again, but never after something in it has changed."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import raresim

SOURCES = {
    "__init__": "",
    "numbers": "import numpy as np\nSCALE = 2\nTABLE = np.array([0, 100])\nUNUSED = 5\n",
    "records": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "helpers": """
from raresim.support.arrays import inlined, kernel
from toy.numbers import SCALE, TABLE

@inlined
def scaled(x, shift=0):
    return SCALE * x + shift

@kernel
def looked_up(x):
    return TABLE[x] + 1000
""",
    "main": """
from raresim.support.arrays import inlined, kernel
from toy import helpers
from toy.helpers import scaled

@kernel
def total(pair):
    return _later(pair.a) + helpers.looked_up(1)

@inlined
def _later(x):
    return scaled(x)
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Edits a small package, imports it afresh, and tells its answer and if that was loaded."""
    (tmp_path / "toy").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(name=None, old="", new=""):
        if name:
            (tmp_path / "toy" / f"{name}.py").write_text(SOURCES[name].replace(old, new))
        try:
            total = importlib.import_module("toy.main").total
            answer = total(importlib.import_module("toy.records").Pair(a=3, b=4))
            run.folder = Path(total.stats.cache_path)
            return answer, bool(total.stats.cache_hits)
        finally:
            for module in [m for m in sys.modules if m.partition(".")[0] == "toy"]:
                del sys.modules[module]

    assert run() == (1106, False)
    return run


@pytest.mark.parametrize(
    ("edit", "answer"),
    [
        (("helpers", "SCALE * x", "SCALE + x"), 1105),
        (("helpers", "shift=0", "shift=1"), 1107),
        (("helpers", "1000", "2000"), 2106),
        (("numbers", "SCALE = 2", "SCALE = 3"), 1109),
        (("numbers", "100", "200"), 1206),
        (("records", "a: int\n    b", "b: int\n    a"), 1106),
    ],
    ids=["helper", "default", "called kernel", "constant", "array", "order of fields"],
)
def test_an_edit_in_another_file_is_compiled(toy, edit, answer):
    assert toy(*edit) == (answer, False)


def test_a_renamed_tuple_is_compiled(toy):
    """The fixture calls `Pair` once. After that the name is gone, as after an upgrade."""
    renamed = """class Couple(NamedTuple):
    a: int
    b: int
def Pair(a, b):
    del globals()["Pair"]
    return Couple(a, b)
"""
    assert toy("records", "class Pair(NamedTuple):\n    a: int\n    b: int\n", renamed) == (
        1106,
        False,
    )


def test_an_unrelated_edit_compiles_nothing_and_old_code_is_removed(toy):
    assert toy("numbers", "UNUSED = 5", "UNUSED = 6") == (1106, True)
    assert toy("numbers", "SCALE = 2", "SCALE = 4") == (1112, False)
    assert len(list(toy.folder.glob("main.total*.nbi"))) == 1


def test_every_kernel_has_the_same_name_in_every_process():
    program = """
import importlib, pkgutil, raresim
from raresim.support import caching
for found in pkgutil.walk_packages(raresim.__path__, "raresim."):
    for name, value in vars(importlib.import_module(found.name)).items():
        if caching.is_jitted(value):
            print(name, caching._digest(caching._describe(value, set())))
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second
    assert len(first.splitlines()) > 20


def test_nothing_needs_to_be_writable(tmp_path):
    """A file stands where each folder would be made, which stops root too."""
    copy = tmp_path / "raresim"
    shutil.copytree(raresim.__path__[0], copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(copy.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    homes = "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"
    environment = {**os.environ, **dict.fromkeys(homes, str(tmp_path / "home"))}
    program = "import raresim as rs; print(rs.__file__, rs.exact(rs.MM1(n=1000, arrival=0.8)))"
    said = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True
    )
    assert str(copy) in said
    assert "3.075579805e-98" in said
