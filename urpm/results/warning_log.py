"""What any kind of result warns of, as log messages."""

import logging

from urpm.results.cautions import ideal_warnings
from urpm.results.certainty.huge_costs import drowned_search
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result


def log_warnings(answer: object) -> None:
    found: list[str] = []
    for part in answer if isinstance(answer, list) else [answer]:
        if isinstance(part, Ideal):
            found += ideal_warnings(part.setup)
        elif isinstance(part, Cdfs):
            found += cdfs_warnings(part)
        elif isinstance(part, Result):
            found += part.warnings
    for warning in dict.fromkeys(found):
        logging.getLogger("urpm").warning("%s", warning)


def cdfs_warnings(cdfs: Cdfs) -> list[str]:
    """Return the warnings that these plans would have once ranked."""
    setup = cdfs.setup
    may_warn = setup.heavy_tails or setup.unproven_least or cdfs.has_current or cdfs.usage.size
    return rank_plans(None, [cdfs]).warnings if may_warn or drowned_search(cdfs) else []
