"""The pure birth process of Reijsbergen, de Boer, Scheinhardt and Haverkort, Fast simulation for
slow paths in Markov models.

The time Tⱼ in state j is exponential with the rate qⱼ, and the times are independent:

    γ = P(T₁ + ... + Tₙ > τ),    or P(T₁ + ... + Tₙ < τ).
"""

from dataclasses import dataclass
from functools import cached_property

from raresim.chain import Chain
from raresim.model import PROBABILITY, Model, Trait
from raresim.models.sojourns import ScaledSojourns
from raresim.models.traits import EARLY_END, LATE_END, SOJOURNS
from raresim.parameters import parameter
from raresim.support.errors import NoExactAnswer, RaresimError, TooLarge
from raresim.support.wide import Wide

MAX_RATES = 10_000


@dataclass(frozen=True)
class PureBirth(Model):
    """A path spends an exponential time in each state in turn. Does it end after τ, or before?

    With `rewards`, state j costs `rewards[j]` per unit of time, and τ bounds the total cost.
    """

    name = "pure-birth"
    title = "Pure birth process"
    rarity = "tau"
    discrete = False
    traits = PROBABILITY, SOJOURNS
    presets = {
        "slow-distinct": ("One slowest state", {"rates": (2, 2.4), "tau": 9}),
        "slow-equal": ("Two equal states", {"rates": (2.2, 2.2), "tau": 7}),
        "slow-fifty": ("Fifty states", {"rates": [1 + i // 2 for i in range(50)], "tau": 20}),
        "fast-four": ("A fast path", {"rates": (1, 2, 3, 4), "tau": 0.001, "event": "before"}),
    }

    rates: tuple[float, ...] = parameter(
        (2.0, 2.4), "q", "rate of leaving each state", depth=1, above=0, slider=(0.1, 25), log=True
    )
    tau: float = parameter(5.0, "τ", "time bound", least=0, slider=(0.001, 1000), log=True)
    event: str = parameter("after", "", "event, relative to τ", str, choices=("after", "before"))
    rewards: tuple[float, ...] | None = parameter(
        None, "c", "cost per unit of time in each state", depth=1, least=0
    )

    def validate(self) -> None:
        if (n := len(self.rates)) > MAX_RATES:
            raise TooLarge(f"rates has {n:,} entries; the limit is {MAX_RATES:,}.")
        if self.rewards and len(self.rewards) != n:
            raise RaresimError(
                f"rewards needs one entry for each of the {n} rates, not {len(self.rewards)}."
            )
        if self.rewards and not any(self.rewards):
            raise RaresimError("rewards are all 0, so no cost ever builds up. Make one positive.")

    @cached_property
    def scaled(self) -> ScaledSojourns:
        return ScaledSojourns(self.rates, self.costs, self.tau, self.event == "after")

    @property
    def costs(self) -> tuple[float, ...]:
        """`rewards`, or 1 in every state where they are not given."""
        return self.rewards or (1.0,) * len(self.rates)

    @property
    def mean_costs(self) -> list[Wide]:
        """What each state adds to the total on an ordinary path; without rewards, its mean time."""
        return [Wide(cost) / rate for cost, rate in zip(self.costs, self.rates, strict=True)]

    @property
    def states(self) -> int:
        return len(self.rates) + 1

    def build(self) -> Chain:
        raise NoExactAnswer(
            "The event of pure-birth depends on continuous time, so it has no chain of steps. "
            "To look at its paths, use sample_sojourns or conditional_density."
        )

    def exact(self) -> Wide:
        return self.scaled.probability()

    def odds_against(self) -> Wide:
        return self.scaled.odds_against()

    def offers(self, trait: Trait) -> bool:
        return trait == (LATE_END if self.event == "after" else EARLY_END) or super().offers(trait)

    def mean_time_to_failure(self) -> Wide | None:
        """Σ 1/q, where reaching the end is the failure. For `after`, it is the success."""
        if self.event == "after":
            return None
        return sum((1 / Wide(rate) for rate in self.rates), Wide(0))
