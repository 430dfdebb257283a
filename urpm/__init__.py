"""Choose p facility sites on a network with uncertain and random demands and distances.

This implements Soltanpour, Baroughi and Alizadeh (2020), doi:10.22190/FUMI2001055S.
The names below are the public API; everything in the subpackages is internal.
"""

from urpm.api import cdf, export, ideal, load, plot, rank, read, report, save, solve, sweep
from urpm.chance.records import Cdfs, Ideal
from urpm.chance.result import RankedPlan, Result
from urpm.inputs.arrays import from_arrays
from urpm.model.errors import InfeasibleError, InputError, UrpmError
from urpm.model.network import Network
from urpm.version import VERSION

__version__ = VERSION
__all__ = [
    "Cdfs",
    "Ideal",
    "InfeasibleError",
    "InputError",
    "Network",
    "RankedPlan",
    "Result",
    "UrpmError",
    "cdf",
    "export",
    "from_arrays",
    "ideal",
    "load",
    "plot",
    "rank",
    "read",
    "report",
    "save",
    "solve",
    "sweep",
]
