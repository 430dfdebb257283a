"""The keys for a table of clients or of sites."""

from pathlib import Path

from urpm.drafting.column import Column
from urpm.drafting.coordinates import Points, axes_of, coordinate_settings
from urpm.drafting.roles import PlaceTable
from urpm.drafting.settings import Setting, choice
from urpm.drafting.source import DataSource
from urpm.drafting.vocabulary import NAME, OPEN_TODAY
from urpm.drafting.weights import weight_setting
from urpm.inputs.cells.columns import YES
from urpm.inputs.cells.meanings import EXISTING, Meaning
from urpm.model.errors import count, quote

_TELLING_NAMES = 0.5  # of the rows; a column with fewer names holds their regions, not their own
_MARKS = (EXISTING, OPEN_TODAY, Meaning(alone="facility(type|ty)"))
_STATUSES = {"required", "candidate", "chosen"}  # as ArcGIS marks facilities


def place_settings(
    listed: PlaceTable, section: str, folder: Path, beside: Points | None, *, holds_sites: bool
) -> list[Setting]:
    source = listed.source
    stand_in = "No column holds ids, so one whose cells all differ stands in. Better add one."
    stand_in = "" if listed.id in source.id_columns else stand_in
    settings = [*source.settings(folder), Setting("id", listed.id.header, stand_in)]
    spare = [own for own in source.columns if own not in (listed.id, listed.node)]
    if name := _name(spare, listed.id):
        settings.append(Setting("name", name.header))
    if listed.node:
        guess = f"{quote(listed.node.header)} holds ids of junctions, so each place is at its own."
        settings.append(Setting("node", listed.node.header, guess))
    if section == "vertices":
        settings.append(weight_setting(spare))
    if axes := axes_of(source):
        settings += coordinate_settings(axes, beside)
    return settings + _existing(source, spare if holds_sites else [])


def marked_count(source: DataSource) -> int:
    """How many sites its column of existing ones would keep open."""
    return max(map(_marked, _marks(source.columns)), default=0)


def _name(columns: list[Column], ids: Column) -> Column | None:
    """One that is called so; or, beside ids that are codes, one of words that all differ."""
    texts = [
        own for own in columns if not own.is_quantity and own.size > _TELLING_NAMES * len(own.text)
    ]
    named = [own for own in texts if NAME.fits(own.header)]
    if not named and not _are_words(ids):
        named = [own for own in texts if own.header and own.is_distinct and _are_words(own)]
    return max(named, key=lambda own: (own.size, -len(own.header)), default=None)


def _are_words(column: Column) -> bool:
    return not column.is_flags and not any(map(str.isdigit, column.text[0]))


def _marks(columns: list[Column]) -> list[Column]:
    return [
        own
        for own in columns
        if (own.is_flags and any(mark.fits(own.header) for mark in _MARKS))
        or (0 < own.size <= len(_STATUSES) and {n.lower() for n in own.ids.names} <= _STATUSES)
    ]


def _marked(column: Column) -> int:
    return sum(own.lower() in (*YES, "required") for own in column.text.tolist())


def _existing(source: DataSource, columns: list[Column]) -> list[Setting]:
    """A column called `existing` counts unasked, so it takes a key to choose freely."""
    no = next(own for own in ("no", "false", "n", "0", "f") if not source.column(own) or own == "f")
    if marks := [own for own in _marks(columns) if _marked(own)]:
        marked = f"{quote(marks[0].header)} marks {count(_marked(marks[0]), 'site')}"
        doubt = f"Must existing sites stay open? {marked}; as written, all are chosen freely."
        return [choice("existing", no, doubt, [own.header for own in marks])]
    return [Setting("existing", no)] if source.column("existing") else []
