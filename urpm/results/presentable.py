"""The methods by which an answer presents itself in Python: as data frames, and in a notebook.

The work is done by the answer's view, in `outputs/answers/`. That package is built on this one, so
it is not imported here, but looked up by name when one of these methods is called. Nothing else in
`results/` may do so.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

_MODULE_OF_VIEWS = "urpm.outputs.answers.view"


class Presentable:
    """A base class for an answer whose view has data tables and sections for a notebook."""

    def to_frames(self) -> "dict[str, DataFrame]":
        """Return the answer's tables as pandas data frames, by their names.

        They are the tables that `export` writes with `table`. Ids are text, numbers keep every
        digit, and a figure that does not apply is missing. Each call makes new frames. Those of a
        sweep hold the best plan of each of its results, which the column ``p`` tells apart, with
        ``max_distance`` if there are limits.

        Returns
        -------
        dict of str to pandas.DataFrame
            ``plans`` has a row for each plan, as ``--format csv`` prints it. ``sites`` has a row
            for each candidate site and ``clients`` one for each client, under the best plan.
            ``curves`` has points on the chance distributions of the ideal, the plans and today's
            sites: the ``chance`` that each costs no more than ``cost``. If the spec has ``rules``,
            the table ``rules`` has a row for each of them in each of its groups. If it is in
            money, ``costs`` has a row for each part of the best plan's cost.

        Raises
        ------
        UrpmError
            If pandas is not installed.

        Examples
        --------
        >>> frames = urpm.solve("samples/paper.yaml", p=2, samples=64).to_frames()
        >>> list(frames)
        ['plans', 'sites', 'clients', 'curves']
        >>> frames["clients"].set_index("client").loc["v6", "site"]
        'v4'
        """
        return self._view().data_frames()

    def _repr_html_(self) -> str | None:
        """Return the short table that a notebook shows, or None to leave it to `repr`."""
        return self._view().notebook_html()

    def _view(self) -> Any:
        return import_module(_MODULE_OF_VIEWS).view_of(self)
