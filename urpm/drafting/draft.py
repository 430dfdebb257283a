"""The steps from the paths of data files to the text of a spec.

One file may give the distances, and two more the clients and the sites. Whatever was assumed is
reported as a guess, and whatever the files do not settle as a question.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from urpm.drafting.coordinates import find_axes
from urpm.drafting.distance_sources import DistanceSource, find_distance_sources
from urpm.drafting.place_keys import count_marked_existing
from urpm.drafting.reading import merge_split_tables, read_sources
from urpm.drafting.roles import PlaceTable, assign_roles, is_named_as_existing
from urpm.drafting.sections import SectionDrafter
from urpm.drafting.settings import (
    Setting,
    commented_out,
    escape_unprintable,
    one_line_yaml,
    spec_text,
    walk_settings,
)
from urpm.drafting.source import DataSource
from urpm.inputs.load import build_network
from urpm.inputs.spec.document import Spec
from urpm.model.errors import InfeasibleError, InputError, UrpmError, count, list_some
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network

_USUAL_P = 3  # enough to make a plan of, and quick to solve
_TITLE_AND_UNITS = commented_out(
    [
        Setting("title", "Clinics for the district"),
        Setting("units", [Setting("demand", "patients"), Setting("distance", "minutes")]),
    ],
    guess="Results can be told in your own words:",
)


@dataclass(frozen=True)
class DraftedSpec:
    """The text of a drafted spec, and the sentences that tell the user about it."""

    text: str
    guesses: tuple[str, ...]  # what was assumed
    questions: tuple[str, ...]  # what the user must decide; each is marked CHOOSE in the text
    left_out: tuple[str, ...]  # a sentence for each file, sheet or layer that is not used
    notes: tuple[str, ...]  # from loading the spec
    fault: str | None  # why it does not load or has no feasible plan, if so


class _TrialLoad(NamedTuple):
    """What was learnt by loading a drafted spec."""

    p: int  # a number of sites that suits it
    site_count: int | None = None  # None if it did not load
    notes: tuple[str, ...] = ()
    fault: str | None = None


def draft_spec(paths: Sequence[Path], spec: Path) -> DraftedSpec:
    """Return a spec for these data files, to be saved at the path `spec`. Nothing is written."""
    if not paths:
        raise InputError("There are no files to draft a spec from. Name at least one.")
    left_out: list[str] = []
    sources = merge_split_tables(read_sources(paths, left_out))

    candidates = find_distance_sources(sources)
    distances = candidates[0] if candidates else None
    # These are never taken for lists of places, whether or not the spec uses their distances.
    distance_only = [
        candidate.source
        for candidate in candidates
        if not candidate.may_be_places or candidate.is_interchangeable_with(candidates[0])
    ]
    interchangeable = [
        candidate.source
        for candidate in candidates[1:]
        if candidate.is_interchangeable_with(candidates[0])
    ]

    tables = [
        source for source in sources if source.kind == "table" and source not in distance_only
    ]
    roles, swapped_roles = assign_roles(distances, tables)
    needs_client_list = not distances or distances.is_streets or distances.form == "reply"
    if needs_client_list and not roles.clients:
        raise _nothing_to_draft_error(distances, tables, left_out)

    drafter = SectionDrafter(distances, roles, tables, spec.parent, interchangeable)
    settings = drafter.settings()
    if swapped_roles:
        settings.append(_offer_to_swap_roles(settings, replace(drafter, roles=swapped_roles)))
    used = drafter.used_sources() + interchangeable
    left_out += [
        _explain_unused(source, distances, roles.clients, gives_distances=source in distance_only)
        for source in sources
        if source not in used
    ]

    site_table = roles.sites or roles.clients
    marked_count = count_marked_existing(site_table.source) if site_table else 0
    trial = _try_loading(spec_text([Setting("p", None), *settings], left_out), spec, marked_count)
    settings.insert(0, _p_setting(trial))
    every_setting = list(walk_settings(settings))
    guesses = [setting.guess for setting in every_setting if setting.guess]
    questions = [_question_with_answers(setting) for setting in every_setting if setting.question]
    return DraftedSpec(
        spec_text([*settings, _TITLE_AND_UNITS], left_out),
        guesses=tuple(map(escape_unprintable, guesses)),
        questions=tuple(map(escape_unprintable, questions)),
        left_out=tuple(map(escape_unprintable, left_out)),
        notes=tuple(map(escape_unprintable, trial.notes)),
        fault=escape_unprintable(trial.fault) if trial.fault else None,
    )


def _offer_to_swap_roles(settings: list[Setting], swapped: SectionDrafter) -> Setting:
    """Return the commented lines that would exchange the clients and the sites of `settings`."""
    lines_in_force = {one_line_yaml(setting) for setting in settings}
    replacements = [
        setting
        for setting in swapped.settings()
        if setting.value and one_line_yaml(setting) not in lines_in_force
    ]
    changed_keys = {"vertices", "sites", *(setting.key for setting in replacements)}
    replaced = [
        f"`{setting.key}`" for setting in settings if setting.value and setting.key in changed_keys
    ]
    question = (
        "Are the clients and the sites the right way round? If not, put the commented lines "
        f"in place of {list_some(replaced)}."
    )
    return commented_out(replacements, question=question)


def _question_with_answers(setting: Setting) -> str:
    """Return a setting's question, followed by the lines that answer it if they are short."""
    if not isinstance(setting.value, str):
        return setting.question
    offered = "".join(f", or `{one_line_yaml(answer)}`" for answer in setting.alternatives)
    return f"{setting.question} (`{one_line_yaml(setting)}`{offered})"


def _explain_unused(
    source: DataSource,
    distances: DistanceSource | None,
    clients: PlaceTable | None,
    *,
    gives_distances: bool,
) -> str:
    """Return a sentence that says why the spec does not use this source."""
    if gives_distances and distances:
        chosen = distances.source.label
        reason = f"a spec takes its distances from one place, and {chosen} gives them"
    elif not source.id_columns:
        reason = "none of its columns has a different id in each row"
    elif is_named_as_existing(source):
        reason = "existing sites need the candidates' ids, or ids and places of their own"
    elif clients and any(
        column.joins(clients.id) and not column.counts_rows for column in source.id_columns
    ):
        reason = f"clients come from one file, so copy what counts to {clients.source.label}"
    elif find_axes(source) and (not distances or distances.form == "graph" or distances.is_streets):
        reason = "other files fit better as clients and sites, and its ids are not among the sites"
    else:
        reason = "it does not join the other files as clients, sites or existing sites"
    return f"{source.label} is not used: {reason}."


def _nothing_to_draft_error(
    distances: DistanceSource | None, tables: list[DataSource], left_out: list[str]
) -> InputError:
    """Return the error that says what the files lack: clients, distances, or any table at all."""
    if distances:
        wanted = "" if distances.form == "reply" else ", with ids and coordinates"
        message = f"{distances.source.label}: no other file lists clients for it. Add one{wanted}."
    elif tables:
        labels = list_some([table.label for table in tables])
        message = (
            f"{labels}: nothing here gives distance. Add a table of "
            "distances or links, or streets; or give the places columns `id`, `lon` and `lat`."
        )
    else:
        message = "None of the files holds a table. Give files of places, distances or streets."
    return InputError(escape_unprintable(" ".join([message, *left_out])))


def _try_loading(text: str, path: Path, marked_count: int) -> _TrialLoad:
    """Load a drafted spec as if it lay at `path`, and find a small p that has a feasible plan.

    p exceeds `marked_count`, the number of sites that the spec offers to keep open, so that there
    is still a site to choose if the user takes that offer.
    """
    try:
        network = build_network(Spec.parse(text, path))
    except UrpmError as error:
        return _TrialLoad(marked_count + 1, fault=str(error))
    site_count = len(network.sites)
    existing_count = max(marked_count, len(network.existing))
    usual_p = min(_USUAL_P, site_count // 2)
    p = min(site_count, max(existing_count + 1, usual_p))
    while (fault := _why_infeasible(network, p)) and p < site_count:
        p = min(site_count, p + 1 + p // 4)  # growing by a quarter keeps the tries few
    return _TrialLoad(p, site_count, network.notes, fault)


def _why_infeasible(network: Network, p: int) -> str | None:
    try:
        require_feasible(network, p)
    except InfeasibleError as error:
        return str(error)
    return None


def _p_setting(trial: _TrialLoad) -> Setting:
    """Return the key `p`, as a question, since no data file says how many sites should open."""
    among = f" of the {count(trial.site_count, 'site')}" if trial.site_count else " sites"
    question = f"How many{among} should open? The files do not say. Change this, or give -p."
    return Setting("p", str(trial.p), question=question)
