"""Rare-event simulation in Markov chains, with the exact answer beside every estimate.

Each of these names has its own `help`:

- A model: `MM1`, `Repair`, `Reliability`, `Jackson` or `PureBirth`. For your own, `from_edges` (a
  list, a DataFrame or a graph), `from_matrix`, `explore`, `load` or `Rules`.
- Exact answers: `exact`, `hitting_probabilities`, `sample_size`, `tail_index`.
- Simulation: `estimate`; `compare` for several methods or a sweep; `assess` for your own sampler.
- Methods: "learned" and "splitting" fit most models, and `compare(model)` tries all that fit.
- Pictures: `raresim_widgets.plot`.

>>> import raresim as rs
>>> rs.exact(rs.MM1(n=1000, arrival=0.8))
3.075579805e-98
"""

from raresim import display as _display
from raresim import reference as _reference
from raresim import routes as _routes  # noqa: F401  (it gives the engine its table)
from raresim.analysis import (
    change_of_measure,
    exact,
    hitting_probabilities,
    mean_time_to_failure,
    path_length,
    relative_moment,
    relative_variance,
    sample_size,
    tail_index,
)
from raresim.chain import Chain
from raresim.comparison import compare
from raresim.estimating import estimate, stream
from raresim.formats.building import from_edges, from_matrix
from raresim.formats.exploring import explore
from raresim.formats.files import load, save
from raresim.methods.approximation import Approximation
from raresim.methods.balance import Balance, BalanceNoReturn
from raresim.methods.cross_entropy.on_networks import CE3Stage, CEFace, CEFacePatch, CELayers
from raresim.methods.cross_entropy.on_states import CE, CEPatch
from raresim.methods.cross_entropy.theory import exact_update, kl_distance, transition_counts
from raresim.methods.crowd import Crowd
from raresim.methods.crude import Crude
from raresim.methods.failure_biasing import BFB, SFB
from raresim.methods.forcing import Forcing
from raresim.methods.learned.method import Learned
from raresim.methods.sblr import SBLR
from raresim.methods.sojourns.method import Conditional, FastPath, SlowPath
from raresim.methods.sojourns.times import (
    conditional_density,
    conditional_means,
    sample_sojourns,
    sampling_density,
)
from raresim.methods.splitting.method import Splitting
from raresim.methods.swap import Swap
from raresim.methods.tilt import Tilt, TiltByState
from raresim.methods.training import Iteration, train
from raresim.methods.zero_variance import ZeroVariance
from raresim.methods.zva import ZVA0, ZVA1, ZVA2
from raresim.models.catalog import model_named as preset
from raresim.models.jackson import Jackson
from raresim.models.mm1 import MM1
from raresim.models.pure_birth import PureBirth
from raresim.models.reliability import Reliability
from raresim.models.repair import Repair
from raresim.models.timed.asking import ask
from raresim.results import Estimate
from raresim.rules.gallery import gallery
from raresim.rules.model import Rules
from raresim.studies.assessment import assess
from raresim.studies.coverage import Coverage, coverage
from raresim.studies.mean_time import MeanTime, cycle_time, estimate_mean_time_to_failure
from raresim.studies.paths import sample_path, sample_paths
from raresim.support.errors import ModelWarning, NoExactAnswer, RaresimError, TooLarge
from raresim.support.text import count, number
from raresim.support.wide import Wide

__version__ = "0.2.0"

_display.attach()
_reference.complete(list(globals().values()))

__all__ = [
    "BFB",
    "CE",
    "MM1",
    "SBLR",
    "SFB",
    "ZVA0",
    "ZVA1",
    "ZVA2",
    "Approximation",
    "Balance",
    "BalanceNoReturn",
    "CE3Stage",
    "CEFace",
    "CEFacePatch",
    "CELayers",
    "CEPatch",
    "Chain",
    "Conditional",
    "Coverage",
    "Crowd",
    "Crude",
    "Estimate",
    "FastPath",
    "Forcing",
    "Iteration",
    "Jackson",
    "Learned",
    "MeanTime",
    "ModelWarning",
    "NoExactAnswer",
    "PureBirth",
    "RaresimError",
    "Reliability",
    "Repair",
    "Rules",
    "SlowPath",
    "Splitting",
    "Swap",
    "Tilt",
    "TiltByState",
    "TooLarge",
    "Wide",
    "ZeroVariance",
    "ask",
    "assess",
    "change_of_measure",
    "compare",
    "conditional_density",
    "conditional_means",
    "count",
    "coverage",
    "cycle_time",
    "estimate",
    "estimate_mean_time_to_failure",
    "exact",
    "exact_update",
    "explore",
    "from_edges",
    "from_matrix",
    "gallery",
    "hitting_probabilities",
    "kl_distance",
    "load",
    "mean_time_to_failure",
    "number",
    "path_length",
    "preset",
    "relative_moment",
    "relative_variance",
    "sample_path",
    "sample_paths",
    "sample_size",
    "sample_sojourns",
    "sampling_density",
    "save",
    "stream",
    "tail_index",
    "train",
    "transition_counts",
]
