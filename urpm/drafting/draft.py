"""From the paths of data files to the text of a spec."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from urpm.drafting.coordinates import axes_of
from urpm.drafting.distance_sources import Routes, find_routes
from urpm.drafting.patterns import with_patterns
from urpm.drafting.place_keys import marked_count
from urpm.drafting.reading import read_sources
from urpm.drafting.roles import PlaceTable, casts, is_named_as_open
from urpm.drafting.sections import Sections
from urpm.drafting.settings import Setting, walk
from urpm.drafting.source import DataSource
from urpm.drafting.trial import try_spec
from urpm.drafting.writing import one_line, spec_text, visible
from urpm.model.errors import InputError, count, list_some

_TERMS = Setting(
    "",
    None,
    guess="Results can be told in your own words:",
    others=[
        Setting("title", "Clinics for the district"),
        Setting("units", [Setting("demand", "patients"), Setting("distance", "minutes")]),
    ],
)


@dataclass(frozen=True)
class DraftedSpec:
    text: str
    guesses: tuple[str, ...]
    questions: tuple[str, ...]  # each is a marked choice in the text
    left_out: tuple[str, ...]  # a sentence for each file, sheet or layer that is not used
    notes: tuple[str, ...]  # from loading it
    fault: str | None  # why it does not load or has no feasible plan, if so


def draft_spec(paths: Sequence[Path], spec: Path) -> DraftedSpec:
    """A spec for these files, to be saved as `spec`. Nothing is written."""
    if not paths:
        raise InputError("There are no files to draft a spec from. Name at least one.")
    left_out: list[str] = []
    sources = with_patterns(read_sources(paths, left_out))
    found = find_routes(sources)
    routes = found[0] if found else None
    spare = [own.source for own in found if not own.may_be_places or own.is_like(found[0])]
    tables = [own for own in sources if own.kind == "table" and own not in spare]
    cast, rival = casts(routes, tables)
    if not cast.clients and (not routes or routes.form in ("lines", "extract", "reply")):
        raise _nothing_to_draft(routes, tables, left_out)
    twins = [own.source for own in found[1:] if own.source in spare and own.is_like(found[0])]
    sections = Sections(routes, cast, tables, spec.parent, twins)
    settings = sections.settings()
    if rival:
        settings.append(_exchange(settings, replace(sections, cast=rival)))
    used = sections.used() + twins
    left_out += [
        _unused(own, routes, cast.clients, own in spare) for own in sources if own not in used
    ]
    holder = cast.sites or cast.clients
    marked = marked_count(holder.source) if holder else 0
    trial = try_spec(spec_text([Setting("p", None), *settings], left_out), spec, marked)
    among = f" of the {count(trial.sites, 'site')}" if trial.sites else " sites"
    doubt = f"How many{among} should open? The files do not say. Change this, or give -p."
    settings.insert(0, Setting("p", str(trial.p), doubt=doubt))
    return DraftedSpec(
        spec_text([*settings, _TERMS], left_out),
        guesses=tuple(visible(own.guess) for own in walk(settings) if own.guess),
        questions=tuple(visible(_question(own)) for own in walk(settings) if own.doubt),
        left_out=tuple(map(visible, left_out)),
        notes=tuple(map(visible, trial.notes)),
        fault=trial.fault and visible(trial.fault),
    )


def _exchange(settings: list[Setting], rival: Sections) -> Setting:
    in_force = {one_line(own) for own in settings}
    others = [own for own in rival.settings() if own.value and one_line(own) not in in_force]
    changed = {"vertices", "sites", *(own.key for own in others)}
    replaced = [f"`{own.key}`" for own in settings if own.value and own.key in changed]
    doubt = "Are the clients and the sites the right way round? If not, put the commented lines "
    return Setting("", None, doubt=f"{doubt}in place of {list_some(replaced)}.", others=others)


def _question(setting: Setting) -> str:
    if not isinstance(setting.value, str):
        return setting.doubt
    others = "".join(f", or `{one_line(own)}`" for own in setting.others)
    return f"{setting.doubt} (`{one_line(setting)}`{others})"


def _unused(
    source: DataSource, routes: Routes | None, clients: PlaceTable | None, gives_distance: bool
) -> str:
    if gives_distance and routes:
        reason = f"a spec takes its distances from one place, and {routes.source.label} gives them"
    elif not source.id_columns:
        reason = "none of its columns has a different id in each row"
    elif is_named_as_open(source):
        reason = "existing sites need the candidates' ids, or ids and places of their own"
    elif clients and any(own.joins(clients.id) and not own.is_run for own in source.id_columns):
        reason = f"clients come from one file, so copy what counts to {clients.source.label}"
    elif axes_of(source) and (not routes or routes.form in ("graph", "lines", "extract")):
        reason = "other files fit better as clients and sites, and its ids are not among the sites"
    else:
        reason = "it does not join the other files as clients, sites or existing sites"
    return f"{source.label} is not used: {reason}."


def _nothing_to_draft(
    routes: Routes | None, tables: list[DataSource], left_out: list[str]
) -> InputError:
    if routes:
        wanted = "" if routes.form == "reply" else ", with ids and coordinates"
        message = f"{routes.source.label}: no other file lists clients for it. Add one{wanted}."
    elif tables:
        message = (
            f"{list_some([own.label for own in tables])}: nothing here gives distance. Add a "
            "table of "
            "distances or links, or streets; or give the places columns `id`, `lon` and `lat`."
        )
    else:
        message = "None of the files holds a table. Give files of places, distances or streets."
    return InputError(visible(" ".join([message, *left_out])))
