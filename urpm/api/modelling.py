"""The public function that writes a problem out for another solver."""

from functools import partial
from pathlib import Path
from typing import Unpack

from urpm.api.options import File, Options, SiteCount, document_options
from urpm.api.running import as_network, run_steps
from urpm.model.errors import InputError
from urpm.model.network import Network
from urpm.model.study_files import require_not_read
from urpm.outputs import files
from urpm.results.model_file import ModelFile
from urpm.solvers.mip.availability import require_or_tools


@document_options
def write_model(
    network: Network | File, path: File, p: SiteCount | None = None, **options: Unpack[Options]
) -> ModelFile:
    """Write the problem that `solve` solves as an MPS or an LP file, for another solver.

    It is a mixed-integer program on the expected cost of each client at each site, with all the
    network's rules and capacities. Its optimum is the expected cost of the best plan. No plan is
    sought, so `top`, `gap`, `ideal_gap` and `solver` do not change it.

    Parameters
    ----------
    network : Network, str or path
        What `load` or `from_arrays` returned, or the path of a file that `load` can read.
    path : str or path
        The file to write, whose name ends in .mps or .lp.
    p : int, "least" or "auto", default: the network's
        How many sites to open, as in `solve`. For "least", the number is found first.
    **options

    Returns
    -------
    ModelFile
        The size of the model, and the ids that its names stand for.

    Raises
    ------
    InputError
        If the network cannot be read, the path cannot be written, or the model would be too large.
        Also if the problem is no single p-median: with sites anywhere, or where values vary and
        the criterion is not "area" or the allocation is "adaptive".
    InfeasibleError
        If it is plain, without a search, that there is no plan.
    UrpmError
        If OR-Tools cannot be loaded, or the file cannot be written in full.

    Examples
    --------
    >>> model = urpm.write_model("samples/paper.yaml", "paper.mps", p=2)
    >>> model.variables, model.binary_variables, model.constraints
    (42, 6, 43)
    """
    path = Path(path)
    files.require_target(path, files.MODEL_EXTENSIONS)
    network = as_network(network)
    require_not_read(path, network.inputs)
    if network.sites_anywhere:
        raise InputError(
            f"{network.name}: with `sites: anywhere` there is no list of candidates, and so no "
            "model to write. List some under `sites`, or remove the key to have one at each client."
        )
    require_or_tools("Writing a model")
    from urpm.pipeline.modelling import steps  # which loads OR-Tools

    return run_steps(partial(steps.write, path=path), network, p, options)
