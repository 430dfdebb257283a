"""The steps from the paths of data files to the text of a spec.

One file may give the distances, and two more the clients and the sites. Whatever was assumed is
reported as a guess, and whatever the files do not settle as a question. A question on a file's role
is marked as such, and every command that reads the spec warns of it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from urpm.drafting.coordinates import find_axes, guess_unnamed_axes
from urpm.drafting.distance_sources import DistanceSource, find_distance_sources, rank_readings
from urpm.drafting.joined_tables import join_spare_tables
from urpm.drafting.place_keys import count_marked_existing
from urpm.drafting.reading import merge_split_tables, read_sources
from urpm.drafting.roles import assign_roles, is_named_as_existing, value_columns
from urpm.drafting.sections import SectionDrafter
from urpm.drafting.settings import (
    Setting,
    commented_out,
    escape_unprintable,
    on_role,
    one_line_yaml,
    spec_text,
    walk_settings,
)
from urpm.drafting.source import DataSource
from urpm.drafting.totals import without_totals
from urpm.inputs.load import build_network
from urpm.inputs.log import ReadLog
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
    sources = list(map(without_totals, merge_split_tables(read_sources(paths, left_out))))

    candidates = find_distance_sources(sources)
    if not candidates or candidates[0].is_located or not candidates[0].is_confirmed:
        guess_unnamed_axes(sources)
    likeliest, *less_likely = rank_readings(candidates, sources)
    drafters_for = partial(_drafters_for, candidates, sources, spec.parent, left_out)
    drafter, *swapped = drafters_for(likeliest)
    if likeliest and not likeliest.is_confirmed and None in less_likely:
        with suppress(InputError):  # the files with coordinates may list no clients
            if set(drafter.used_sources()) < set(drafters_for(None)[0].used_sources()):
                less_likely = [likeliest]
                likeliest = None
                drafter, *swapped = drafters_for(None)
    settings = drafter.settings()
    question = "Are the clients and the sites the right way round?"
    offers = [_offer(settings, rival.settings(), question) for rival in swapped]
    question = _question_on_distances(likeliest, candidates)
    if question:
        rival_settings = []
        with suppress(InputError):  # the next reading may make no spec
            rival_settings = drafters_for(less_likely[0])[0].settings() if less_likely else []
        offers.append(_offer(settings, rival_settings, question))
    used = drafter.used_sources()
    unused = [source for source in sources if source not in used]
    left_out += [_explain_unused(source, drafter) for source in unused]
    settings += offers + _question_on_unused(unused)

    site_table = drafter.roles.sites or drafter.roles.clients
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


def _drafters_for(
    candidates: list[DistanceSource],
    sources: list[DataSource],
    spec_folder: Path,
    left_out: list[str],
    distances: DistanceSource | None,
) -> list[SectionDrafter]:
    """Return a drafter for these distances, and one with swapped roles if that is nearly as likely.

    Confirmed distances are never taken for lists of places, whether or not the spec uses them.
    """
    alike = [rival.source for rival in candidates if rival.is_interchangeable_with(distances)]
    distance_only = alike + [rival.source for rival in candidates if rival.is_confirmed]
    tables = [table for table in sources if table.kind == "table" and table not in distance_only]
    likely_roles = assign_roles(distances, tables)
    needs_client_list = not distances or distances.is_streets or distances.form == "reply"
    if needs_client_list and not likely_roles[0].clients:
        raise _nothing_to_draft_error(distances, tables, left_out)
    return [
        SectionDrafter(distances, join_spare_tables(roles, tables), tables, spec_folder, alike)
        for roles in likely_roles
    ]


def _question_on_distances(chosen: DistanceSource | None, candidates: list[DistanceSource]) -> str:
    """Return the question that the chosen way to get distances raises, or "" if it is sure."""
    if chosen and not chosen.is_confirmed:
        return f"Does {chosen.source.label} hold distances? Its ids do not confirm that."
    if not chosen and candidates:
        return f"Is distance a straight line, and not what {candidates[0].source.label} holds?"
    return ""


def _offer(settings: list[Setting], rival_settings: list[Setting], question: str) -> Setting:
    """Return a question on roles, with the commented lines that turn `settings` into the rival."""
    shared = set(map(one_line_yaml, settings)) & set(map(one_line_yaml, rival_settings))
    replaced = [old.key for old in settings if old.value and one_line_yaml(old) not in shared]
    offered = [new for new in rival_settings if new.value and one_line_yaml(new) not in shared]
    remedy = f"put the commented lines in place of `{'`, `'.join(replaced)}`"
    if not rival_settings:
        remedy = "draft again, with a file of distances or with coordinates"
    return commented_out(offered, question=on_role(f"{question} If not, {remedy}."))


def _question_on_unused(unused: list[DataSource]) -> list[Setting]:
    """Return one question on the unused tables that seem to hold data, if any do."""
    labels = [
        table.label
        for table in unused
        if table.kind == "table"
        if value_columns(table) or find_axes(table) or table.repeating_columns
    ]
    question = f"Can the study do without {list_some(labels)}? No use was found for it."
    return [commented_out([], question=on_role(question))] if labels else []


def _question_with_answers(setting: Setting) -> str:
    """Return a setting's question, followed by the lines that answer it if they are short."""
    if not isinstance(setting.value, str):
        return setting.question
    offered = "".join(f", or `{one_line_yaml(answer)}`" for answer in setting.alternatives)
    return f"{setting.question} (`{one_line_yaml(setting)}`{offered})"


def _explain_unused(source: DataSource, drafter: SectionDrafter) -> str:
    """Return a sentence that says why the spec does not use this source."""
    if drafter.distances and source not in drafter.tables:
        chosen = drafter.distances.source.label
        reason = f"a spec takes its distances from one place, and {chosen} gives them"
    elif not source.id_columns:
        reason = "none of its columns has a different id in each row"
    elif is_named_as_existing(source):
        reason = "existing sites need the candidates' ids, or ids and places of their own"
    else:
        reason = "it does not join the other files, or they fit better as clients and sites"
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
        remedy = "Add a table of distances or links, or streets; or give the places `lon` and `lat`"
        message = f"{labels}: nothing here gives distance. {remedy}."
    else:
        message = "None of the files holds a table. Give files of places, distances or streets."
    return InputError(escape_unprintable(" ".join([message, *left_out])))


def _try_loading(text: str, path: Path, marked_count: int) -> _TrialLoad:
    """Load a drafted spec as if it lay at `path`, and find a small p that has a feasible plan.

    p exceeds `marked_count`, the number of sites that the spec offers to keep open, so that there
    is still a site to choose if the user takes that offer.
    """
    try:
        network = build_network(replace(Spec.parse(text, path), log=ReadLog()))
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
