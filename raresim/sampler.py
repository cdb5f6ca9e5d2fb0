"""Joins a measure to the compiled loop that walks it, and to what is known about it exactly."""

from raresim.checking.evidence import about_measure
from raresim.measure import Measure
from raresim.sampling.base import Evidence
from raresim.sampling.rows import RowSampler


class ChainSampler(RowSampler):
    """The sampler for any chain under any measure."""

    def __init__(self, measure: Measure) -> None:
        chain, q = measure.chain, None if measure.is_crude else measure.q
        super().__init__(chain.rows, q, chain.cost, chain.certain)
        self.measure, self.training = measure, measure.training

    def evidence(self) -> Evidence:
        return about_measure(self.measure)
