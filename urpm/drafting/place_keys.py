"""The spec's keys for a table of clients or sites: its ids, names, weights and existing sites."""

from pathlib import Path

from urpm.drafting import vocabulary
from urpm.drafting.column import Column, find_totals, named_weights
from urpm.drafting.coordinates import Points, coordinate_settings
from urpm.drafting.joined_tables import join_settings, renamed_values, site_value_settings
from urpm.drafting.roles import PlaceTable
from urpm.drafting.settings import Setting, on_role, open_choice
from urpm.drafting.source import DataSource
from urpm.inputs.cells.meanings import EXISTING
from urpm.inputs.rows.existing import EXISTING_WORDS
from urpm.model.errors import count, quote

_LEAST_DISTINCT_NAMES = 0.5  # of the rows; a column with fewer holds their regions, not their names
_MOST_WEIGHTS = 5  # the most that a question offers; more lines would bury the choice
_EXISTING_HEADERS = (EXISTING, vocabulary.OPEN_TODAY)
_ARCGIS_FACILITY_TYPES = {"required", "candidate", "chosen"}


def place_settings(
    places: PlaceTable,
    section: str,
    spec_folder: Path,
    other_points: Points | None,
    *,
    holds_sites: bool,
) -> list[Setting]:
    """Return the keys that read a table of places as this section of the spec.

    `other_points` is where the other files lie, for guessing a projection. With `holds_sites`, a
    column that marks existing sites is looked for.
    """
    source = places.source
    id_guess = ""
    if places.id.is_distinct and places.id not in source.id_columns:
        id_guess = f"No column holds ids that all differ, so {quote(places.id.header)} stands in."
    settings = [*source.file_settings(spec_folder), Setting("id", places.id.header, id_guess)]
    if section == "vertices" and places.id in source.repeating_columns:
        question = on_role(f"Do the rows of one {quote(places.id.header)} add up to one client?")
        settings.append(open_choice("repeats", "sum", question, []))
    settings += join_settings(places, spec_folder)
    axes = places.axes
    used = (places.id, places.node, *(axes.columns if axes else ()))
    unused = [column for column in source.columns if column not in used]
    names = _find_name_column(unused, places.id)
    if names and (places.id.is_distinct or names.is_determined_by(places.id)):
        settings.append(Setting("name", names.header))
    if places.node:
        guess = f"{quote(places.node.header)} holds ids of junctions, so each place is at its own."
        settings.append(Setting("node", places.node.header, guess))
    if section == "vertices":
        for table in places.joined:
            unused += renamed_values(table, places).values()
        settings.append(weight_setting(unused))
    if section == "sites":
        settings += site_value_settings(places)
    if axes:
        settings += coordinate_settings(axes, other_points)
    return settings + _existing_settings(source, unused if holds_sites else [])


def weight_setting(columns: list[Column]) -> Setting:
    """Return the key `weight`, chosen from these columns, which have no other use.

    Columns of low, likely and high demand become a zigzag distribution. Failing those, a column
    that is named as a weight is taken, and failing that any that could be one. A total wins.
    """
    named = [column.header for column in named_weights(columns)]
    possible = [column.header for column in columns if _may_be_weight(column)]
    unnamed = [header for header in possible if header not in named]
    estimates = _find_low_likely_high(named + unnamed)
    if estimates:
        low, likely, high = estimates
        question = f"Is demand uncertain, between {quote(low)} and {quote(high)}?"
        zigzag = f"Z({low}, {likely}, {high})"
        return open_choice("weight", zigzag, question, [likely, *named[:_MOST_WEIGHTS]])
    totals = find_totals([column for column in columns if column.header in named + unnamed])
    if totals:
        named = list(dict.fromkeys([totals[0].header, *named, *unnamed]))
    if len(named) == 1:
        return Setting("weight", named[0], f"{quote(named[0])} is each client's demand.")
    if named:
        question = "Which column is the demand?"
        if not totals and vocabulary.weight_rank(named[0]) == vocabulary.weight_rank(named[1]):
            question = on_role(question)
        return open_choice("weight", named[0], question, named[1 : _MOST_WEIGHTS + 1])
    if unnamed:
        question = "No column is named as demand. Which is it, or does each client count as 1?"
        if len(unnamed) > 1:  # a table with one number was most likely given for that number
            question = on_role(question)
        return open_choice("weight", unnamed[0], question, [*unnamed[1:_MOST_WEIGHTS], "1"])
    unread = [column.header for column in columns if vocabulary.weight_rank(column.header) == 0]
    if unread:
        question = f"Does each client count as 1? {quote(unread[0])} holds no plain numbers."
        return open_choice("weight", None, on_role(question), unread[:1])
    return Setting("weight", None, "No column looks like demand, so each client counts as 1.")


def count_marked_existing(source: DataSource) -> int:
    """Return the most sites that any column of this table marks as existing."""
    return max(map(_count_marked, _existing_columns(source.columns)), default=0)


def _find_name_column(columns: list[Column], ids: Column) -> Column | None:
    """Return the column that holds the places' names, if any.

    It is called so; or, beside ids that are codes, it holds words that all differ.
    """
    texts = [
        column
        for column in columns
        if not column.is_quantity and column.id_count > _LEAST_DISTINCT_NAMES * len(column.text)
    ]
    names = [column for column in texts if vocabulary.NAME.fits(column.header)]
    if not names and not _holds_words(ids):
        words = [column for column in texts if column.header and _holds_words(column)]
        names = [column for column in words if column.is_distinct or ids.header == "row"]
    return max(names, key=lambda column: (column.id_count, -len(column.header)), default=None)


def _holds_words(column: Column) -> bool:
    """Tell whether a column holds words rather than codes, judging by digits in its first cell."""
    return not column.is_yes_or_no and not any(map(str.isdigit, column.text[0]))


def _may_be_weight(column: Column) -> bool:
    """Tell whether a column is full of numbers of 0 or more, and is named as nothing else."""
    header = column.header
    other_uses = (vocabulary.NOT_WEIGHT, vocabulary.ID, vocabulary.NAME, vocabulary.NODE, EXISTING)
    if not header or any(meaning.fits(header) for meaning in other_uses) or column.is_row_number:
        return False
    is_plain = column.is_numeric and column.is_full and not column.is_measure
    return is_plain and not column.is_yes_or_no and not (column.numbers < 0).any()


def _find_low_likely_high(headers: list[str]) -> list[str] | None:
    """Return the headers of low, likely and high demand, if a call such as Z() can name all."""
    usable = [header for header in headers if header.isidentifier()]
    meanings = (vocabulary.LOW, vocabulary.LIKELY, vocabulary.HIGH)
    matches = [meaning.among(usable) for meaning in meanings]
    are_unique = all(len(matching) == 1 for matching in matches)
    return [matching[0] for matching in matches] if are_unique else None


def _existing_columns(columns: list[Column]) -> list[Column]:
    """Return the columns that mark existing sites, by yes and no or by ArcGIS's facility types."""

    def marks_existing(column: Column) -> bool:
        if column.is_yes_or_no and any(mark.fits(column.header) for mark in _EXISTING_HEADERS):
            return True
        has_few_words = 0 < column.id_count <= len(_ARCGIS_FACILITY_TYPES)
        return has_few_words and set(map(str.lower, column.ids.names)) <= _ARCGIS_FACILITY_TYPES

    return [column for column in columns if marks_existing(column)]


def _count_marked(column: Column) -> int:
    return sum(cell.lower() in EXISTING_WORDS for cell in column.text.tolist())


def _existing_settings(source: DataSource, columns: list[Column]) -> list[Setting]:
    """Return `existing: no`, offering any of these columns that marks sites, or else nothing.

    A spec reads a column called `existing` even without the key, so `existing: no` is needed for
    all the sites to be chosen freely.
    """
    # A spelling that is also a header would be read as the name of that column.
    no = next((word for word in ("no", "false", "n", "0") if not source.column(word)), "f")
    marking = [column for column in _existing_columns(columns) if _count_marked(column)]
    if marking:
        marked = f"{quote(marking[0].header)} marks {count(_count_marked(marking[0]), 'site')}"
        question = f"Must existing sites stay open? {marked}; as written, all are chosen freely."
        return [open_choice("existing", no, question, [column.header for column in marking])]
    return [Setting("existing", no)] if source.column("existing") else []
