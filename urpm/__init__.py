"""Choose p facility sites on a network with uncertain and random demands and distances.

This implements Soltanpour, Baroughi and Alizadeh (2020), doi:10.22190/FUMI2001055S.
The names in `__all__` are the public API; everything in the subpackages is internal.
"""

import importlib
from typing import TYPE_CHECKING

from urpm.version import VERSION

__version__ = VERSION

# A public name is imported on its first use, so that the command can set up its signals before
# NumPy loads. A new one needs an entry here, and an import below for type checkers and editors.
_NAMES_BY_MODULE = {
    "urpm.api.networks": ["load", "from_spec", "draft"],
    "urpm.inputs.arrays": ["from_arrays"],
    "urpm.api.solving": ["solve", "sweep"],
    "urpm.api.stages": ["ideal", "cdf", "rank"],
    "urpm.api.showing": ["save", "read", "plot", "report", "export"],
    "urpm.api.modelling": ["write_model"],
    "urpm.model.network": ["Network"],
    "urpm.results.result": ["Result"],
    "urpm.results.ranked_plan": ["RankedPlan"],
    "urpm.results.records": ["Ideal", "Cdfs"],
    "urpm.results.model_file": ["ModelFile"],
    "urpm.model.errors": ["UrpmError", "InputError", "InfeasibleError"],
}

if TYPE_CHECKING:
    from urpm.api.modelling import write_model as write_model
    from urpm.api.networks import draft as draft
    from urpm.api.networks import from_spec as from_spec
    from urpm.api.networks import load as load
    from urpm.api.showing import export as export
    from urpm.api.showing import plot as plot
    from urpm.api.showing import read as read
    from urpm.api.showing import report as report
    from urpm.api.showing import save as save
    from urpm.api.solving import solve as solve
    from urpm.api.solving import sweep as sweep
    from urpm.api.stages import cdf as cdf
    from urpm.api.stages import ideal as ideal
    from urpm.api.stages import rank as rank
    from urpm.inputs.arrays import from_arrays as from_arrays
    from urpm.model.errors import InfeasibleError as InfeasibleError
    from urpm.model.errors import InputError as InputError
    from urpm.model.errors import UrpmError as UrpmError
    from urpm.model.network import Network as Network
    from urpm.results.model_file import ModelFile as ModelFile
    from urpm.results.ranked_plan import RankedPlan as RankedPlan
    from urpm.results.records import Cdfs as Cdfs
    from urpm.results.records import Ideal as Ideal
    from urpm.results.result import Result as Result
else:
    _MODULE_OF_NAME = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
    __all__ = sorted([*_MODULE_OF_NAME, "__version__"])

    def __getattr__(name):
        if name not in _MODULE_OF_NAME:
            raise AttributeError(f"module 'urpm' has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULE_OF_NAME[name]), name)

    def __dir__():
        return __all__
