"""Runs each page, and each method briefly, so that numba compiles once for a whole class."""

from contextlib import suppress
from typing import Any

from numba.core import event

import raresim as rs
from raresim.methods.catalog import methods_for
from raresim.models.catalog import families
from raresim_widgets.app import panels
from raresim_widgets.kit.allowance import COMPILING
from raresim_widgets.kit.limits import RUN_SECONDS


class _Notice(event.Listener):
    said = False

    def on_start(self, _event: Any) -> None:
        if not self.said:
            self.said = True
            print(COMPILING, flush=True)

    def on_end(self, _event: Any) -> None:
        pass


def rehearse() -> None:
    event.register("numba:compile", notice := _Notice())
    for kind in panels().values():
        panel = kind(seed=0)
        panel.runner.finish(RUN_SECONDS)
        panel.close()
    for tiny in rs.MM1(n=400, within=5), rs.Repair(epsilon=1e-40, within=1e9):  # the wide kernels
        rs.exact(tiny)
    rs.estimate(rs.Repair(within=1), rs.Forcing(), paths=100, seed=0)
    rules = rs.gallery()["disk-array"].model()
    rs.exact(rules)
    for walker in rs.Crude(), rs.Splitting():
        rs.estimate(rules, walker, paths=20, seed=0, check=False)
    rs.exact(rs.Jackson(n=200))  # large enough for dissection
    tried = set()
    for family in sorted(families().values(), key=lambda kind: kind is not rs.MM1):
        model = rs.MM1(n=5) if family is rs.MM1 else family()
        for method in methods_for(model):
            if method.name not in tried:
                tried.add(method.name)
                with suppress(rs.RaresimError):
                    rs.estimate(model, method, paths=100, seed=0)
    event.unregister("numba:compile", notice)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        rehearse()
