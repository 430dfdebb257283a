"""The record of a model that was written for another solver."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class ModelFile:
    """What `write_model` wrote: the size of the model, and how its names lead back to the ids.

    Attributes
    ----------
    path : Path
        The file.
    variables : int
        How many variables the model has.
    binary_variables : int
        How many of those are 0 or 1. The others run from 0 to 1.
    constraints : int
        How many constraints it has.
    p : int or None
        How many sites it opens, which for "least" is the number that was found. None for "auto".
    max_distance : float or None
        Its limit on distance, which for "least" is the limit that was found. None if it has none.
    samples : int or None
        Over how many scenarios its costs or journeys were averaged. None if all of them are exact.
    site_ids : dict of str to str
        The id of each site, by the text that stands for it in names such as `open(Plot_3#2)`.
    client_ids : dict of str to str
        The id of each client, by the text that stands for it in names such as `demand(Oakley)`.
    warnings : tuple of str
        Whatever is in doubt, such as a least p that there was no time to prove.

    Examples
    --------
    >>> model = urpm.write_model("samples/health/health.yaml", "health.lp")
    >>> model.p, model.site_ids["Church_End#4"]
    (4, 'Church End')
    """

    path: Path
    variables: int
    binary_variables: int
    constraints: int
    p: int | None
    max_distance: float | None
    samples: int | None
    site_ids: dict[str, str] = field(repr=False)
    client_ids: dict[str, str] = field(repr=False)
    warnings: tuple[str, ...] = ()
