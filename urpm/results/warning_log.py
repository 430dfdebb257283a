"""What any kind of result warns of, as log messages."""

import logging

from urpm.results.heavy_tails import ideal_cautions
from urpm.results.huge_costs import drowned_search
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result


def log_warnings(answer: object) -> None:
    found: list[str] = []
    for part in answer if isinstance(answer, list) else [answer]:
        if isinstance(part, Ideal):
            found += ideal_cautions(part.setup)
        elif isinstance(part, Cdfs) and (
            part.setup.heavy_tails
            or part.setup.doubt
            or part.has_current
            or part.usage.size
            or drowned_search(part)
        ):
            found += rank_plans(None, [part]).warnings
        elif isinstance(part, Result):
            found += part.warnings
    for warning in dict.fromkeys(found):
        logging.getLogger("urpm").warning("%s", warning)
