"""Every method that has a name on the command line and in links."""

from raresim.method import Method
from raresim.methods.balance import Balance, BalanceNoReturn
from raresim.methods.cross_entropy.on_networks import CE3Stage, CEFace, CEFacePatch, CELayers
from raresim.methods.cross_entropy.on_states import CE, CEPatch
from raresim.methods.crowd import Crowd
from raresim.methods.crude import Crude
from raresim.methods.failure_biasing import BFB, SFB
from raresim.methods.forcing import Forcing
from raresim.methods.learned.method import Learned
from raresim.methods.sblr import SBLR
from raresim.methods.sojourns.method import Conditional, FastPath, SlowPath
from raresim.methods.splitting.method import Splitting
from raresim.methods.swap import Swap
from raresim.methods.tilt import Tilt, TiltByState
from raresim.methods.zero_variance import ZeroVariance
from raresim.methods.zva import ZVA0, ZVA1, ZVA2
from raresim.model import Model
from raresim.parameters import unknown

METHODS: list[type[Method]] = [
    Crude,
    Crowd,
    Balance,
    BalanceNoReturn,
    Tilt,
    TiltByState,
    ZeroVariance,
    SFB,
    BFB,
    SBLR,
    ZVA0,
    ZVA1,
    ZVA2,
    Learned,
    CE,
    CEPatch,
    Swap,
    CEFace,
    CELayers,
    CEFacePatch,
    CE3Stage,
    SlowPath,
    FastPath,
    Conditional,
    Splitting,
    Forcing,
]


def all_methods() -> dict[str, type[Method]]:
    return {method.name: method for method in METHODS}


def method_named(name: str) -> Method:
    if name not in all_methods():
        raise unknown("method", name, all_methods())
    return all_methods()[name]()


def methods_for(model: Model) -> list[Method]:
    """Every method that applies to `model`, with its defaults."""
    candidates = (kind() for kind in METHODS)
    return [method for method in candidates if method.obstacle(model) is None]
