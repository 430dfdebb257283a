"""Choose p facility sites on a network with uncertain and random demands and distances.

This implements Soltanpour, Baroughi and Alizadeh (2020), doi:10.22190/FUMI2001055S.
The names in `__all__` are the public API; everything in the subpackages is internal.
"""

from typing import TYPE_CHECKING

from urpm.version import VERSION as __version__

__all__ = [
    "Cdfs", "Ideal", "InfeasibleError", "InputError", "Network", "RankedPlan", "Result",
    "UrpmError", "__version__", "cdf", "draft", "export", "from_arrays", "ideal", "load", "plot",
    "rank", "read", "report", "save", "solve", "sweep",
]  # fmt: skip

if TYPE_CHECKING:
    from urpm.api import (
        cdf,
        draft,
        export,
        ideal,
        load,
        plot,
        rank,
        read,
        report,
        save,
        solve,
        sweep,
    )
    from urpm.inputs.arrays import from_arrays
    from urpm.model.errors import InfeasibleError, InputError, UrpmError
    from urpm.model.network import Network
    from urpm.results.records import Cdfs, Ideal
    from urpm.results.result import RankedPlan, Result
else:

    def __getattr__(name):
        """Import on first use, so that the command can set up its signals before NumPy loads."""
        if name not in __all__:
            raise AttributeError(f"module 'urpm' has no attribute {name!r}")
        from urpm import api
        from urpm.inputs import arrays
        from urpm.model import errors
        from urpm.results import result

        homes = (api, result, arrays, errors)
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def __dir__():
        return __all__
