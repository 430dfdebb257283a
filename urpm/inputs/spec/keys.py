"""The top-level keys of the spec, each declared once, with its description for the manual.

The top level of a spec has *sections*, which hold rows, and *options*, which hold a setting such
as `p`. A section is either typed into the spec, or is a mapping with `file` and some of the keys
that `table_keys.py` declares.

To add an option, list it in `OPTION_KEYS`. The code that assembles the network then finds it among
the `options`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from urpm.inputs.spec import options
from urpm.inputs.spec.items import Item

PLACES = ("vertices", "sites")
CONNECTIONS = ("edges", "distances")
HISTORIES = ("weights", "lengths")  # the sections under `history`, each of which names a table
SECTIONS = (*PLACES, "existing", "current", "supply", *CONNECTIONS, *HISTORIES)
DISTANCE_KEYS = (*CONNECTIONS, "metric")  # a spec has exactly one of these


@dataclass(frozen=True)
class SpecKey:
    """A key of the spec, with what the manual says of it."""

    name: str
    description: str
    """Its meaning, the values that it takes and its default, in Markdown."""
    subkeys: tuple["SpecKey", ...] = field(default=(), kw_only=True)
    """The keys of the mapping that it takes, other than the table keys of a section."""


@dataclass(frozen=True)
class OptionKey(SpecKey):
    """A top-level key that holds a setting."""

    parse: Callable[[Item, str], object]
    """Returns the checked value, given the item under the key and the key's name."""
    is_numeric: bool = False
    """Whether it takes numbers, for which a spec may then name its parameters."""


COST_KEY = SpecKey(
    "cost",
    "What one unit of demand costs at a `distance`: a [formula](formulas.md#the-cost-of-a-journey) "
    "such as `12 + 0.9 * max(distance, 25)`, which never falls as the distance or a belief rises. "
    "By default it is the distance itself.",
)

SUPPLY_KEY = SpecKey(
    "supply",
    "Where goods come from. Each unit of demand at a site also pays for the leg from that site's "
    "cheapest source, with every length at its mean. By default there is no such leg.",
    subkeys=(
        SpecKey(
            "from",
            "The sources, as a list of ids, names or entries, or a table. One with no coordinates "
            "and no `node` is the place that has its id.",
        ),
        SpecKey(
            "cost",
            "What one unit costs on a leg of some `distance`, in any form that the spec's `cost` "
            "takes. By default it is that `cost`.",
        ),
    ),
)

SECTION_KEYS = (
    SpecKey(
        "vertices",
        "The clients, as a mapping from id to weight, a list of entries, or a table. By default "
        "they are the places that `edges` or `distances` names, each with a weight of 1.",
    ),
    SpecKey(
        "sites",
        "The candidate sites, as a list of ids or entries, or a table. By default they are all the "
        "vertices, or the destinations in a table of `distances`. With "
        "[`anywhere`](sites-anywhere.md), new sites may stand at any point.",
    ),
    SpecKey(
        "existing",
        "The sites that are already open and must stay open, as a list or a table. They count "
        "toward `p`, and by default there are none.",
    ),
    SpecKey(
        "current",
        "The sites that are open today but may close, as a list of ids, a table, or the name of a "
        "yes/no column in the sites' table. With it, results compare each plan with today's.",
    ),
    SUPPLY_KEY,
    SpecKey(
        "edges",
        "The links of a graph, as a list of `[from, to, length]` or a table. Distance is then the "
        "shortest path, found anew in each scenario.",
    ),
    SpecKey(
        "distances",
        "Distances from clients to sites that are used as given, as a list of `[from, to, length]` "
        "or a table. A pair that is missing cannot serve.",
    ),
    SpecKey(
        "history",
        "Tables of values that were recorded day by day, so that each day is one joint draw. They "
        "replace the values that are given for the same clients, pairs or links.",
        subkeys=(
            SpecKey("weights", "A table of each client's weight on each day."),
            SpecKey("lengths", "A table of each link's or pair's length on each day."),
        ),
    ),
)
"""The top-level keys that hold rows, or in the case of `history` further sections."""

OPTION_KEYS = (
    OptionKey(
        "p",
        "The number of sites to open, existing ones included: a whole number, `auto` for the "
        "number that costs least with opening costs, or `least` for the fewest that can serve "
        "everyone within the rules. It has no default, and `-p` overrides it.",
        options.parse_site_count,
        is_numeric=True,
    ),
    OptionKey(
        "directed",
        "With `true`, links are one-way, and a pair of `distances` does not stand for its absent "
        "reverse. By default it is `false`, unless the file's format says which way links run.",
        Item.flag,
    ),
    OptionKey(
        "metric",
        "Distance from coordinates: `euclidean`, `manhattan`, `haversine` (kilometres on the "
        "globe) or `floor` (Euclidean, rounded down). A spec has exactly one of `metric`, `edges` "
        "and `distances`.",
        options.parse_metric,
    ),
    OptionKey(
        "travel",
        "Which way journeys run: `to_site`, the default, if clients go to the sites, or "
        "`from_site` for deliveries.",
        options.parse_travel,
    ),
    OptionKey(
        "max_distance",
        "The greatest distance at which a site may serve a client, with every length at its mean, "
        "or `least` for the tightest limit that `p` sites can meet. By default there is no limit.",
        options.parse_distance_limit,
        is_numeric=True,
    ),
    OptionKey(
        "unserved_cost",
        "What one unit of demand costs if no site serves it, given as a distance, or with `cost` "
        "as a cost. By default every client must be served.",
        options.parse_distance,
        is_numeric=True,
    ),
    OptionKey(
        "within",
        "A distance, for which results give the share of demand that is served within it. It has "
        "no default, and `objective: coverage` needs it.",
        options.parse_distance,
        is_numeric=True,
    ),
    OptionKey(
        "objective",
        "What a plan minimises: `distance`, the default, for the sum of weight × distance, or "
        "`coverage` for the demand that lies beyond `within`.",
        options.parse_objective,
    ),
    OptionKey(
        "split",
        "With `true`, a client's demand may be shared among sites that have capacities. By default "
        "each client goes whole to one site.",
        Item.flag,
    ),
    OptionKey(
        "capacity_level",
        "The level, above 0 and below 1, at which loads that vary must fit the capacities: 0.9 "
        "plans each load at its 90th percentile. By default loads are planned at their means.",
        options.parse_level,
        is_numeric=True,
    ),
    OptionKey(
        "correlation",
        "How closely random values move together: a mapping, or one number from 0 to 1 that stands "
        "for both `weights` and `lengths`. By default they are independent.",
        options.parse_correlation,
        is_numeric=True,
        subkeys=(
            SpecKey("weights", "The correlation of any two random weights, 0 by default."),
            SpecKey("lengths", "The correlation of any two random lengths, 0 by default."),
            SpecKey(
                "between",
                "The correlation of the weights' common factor with that of the lengths, 0 by "
                "default. It needs both of the others to be above 0.",
            ),
        ),
    ),
    OptionKey(
        "title",
        "The study's heading in reports, of up to 200 characters. It changes no result.",
        options.parse_title,
    ),
    OptionKey(
        "units",
        "The words that results put beside their figures. Nothing is converted, and by default no "
        "unit is named.",
        options.parse_units,
        subkeys=(
            SpecKey("demand", "The unit of the weights, such as `patients`."),
            SpecKey("distance", "The unit of the lengths, such as `minutes`."),
            SpecKey(
                "cost",
                "The unit of the costs, such as `£` or `EUR a week`. With it, a result leads with "
                "the money.",
            ),
        ),
    ),
)
"""The top-level keys that hold a setting, in the order in which they are checked."""

PARAMETERS_KEY = SpecKey(
    "parameters",
    "Names for numbers and beliefs, which [formulas](formulas.md) and numeric keys may use, and "
    "which `--set` overrides. By default there are none.",
)

RULES_KEY = SpecKey(
    "rules",
    "A list of [rules that every plan must keep](rule-forms.md), each of which is a mapping of "
    "some of the keys below. By default there are none.",
    subkeys=(
        SpecKey("at_least", "The least number of counted sites, or the least `total`."),
        SpecKey("at_most", "The greatest number of counted sites, or the greatest `total`."),
        SpecKey("exactly", "The one number or `total` that is allowed, in place of those two."),
        SpecKey(
            "among",
            "Which sites are counted: a list of ids, a yes/no column, or one of `current`, "
            "`closed`, `new` and `changed`. By default every open site is.",
        ),
        SpecKey(
            "total",
            "A column of the sites, whose sum over the counted ones is bounded in place of their "
            "number.",
        ),
        SpecKey(
            "each",
            "A column, for each of whose values the rule holds separately. It is a column of the "
            "sites, or for a standard of service one of the clients.",
        ),
        SpecKey("apart", "The least distance between two open sites, unless both are `existing`."),
        SpecKey("within", "The distance within which a `share` of the demand must be served."),
        SpecKey("share", "The least share of demand `within` that distance, as `0.9` or `90%`."),
        SpecKey("mean", "The most that the mean journey may be."),
        SpecKey("mean_rise", "The most by which the mean journey may exceed today's."),
        SpecKey("name", "What results call the rule. By default they put it into words."),
    ),
)

_LISTED_FIRST = ("p", "vertices", *DISTANCE_KEYS, "sites", "existing", "current")
_DECLARED = [key.name for key in (*OPTION_KEYS, COST_KEY, *SECTION_KEYS, PARAMETERS_KEY, RULES_KEY)]
TOP_KEYS = (*_LISTED_FIRST, *(name for name in _DECLARED if name not in _LISTED_FIRST))
"""The names of all the top-level keys, in the order in which messages list them."""

LONG_FORM = (
    SpecKey(
        "type",
        "`random` or `uncertain`. It is needed only for `normal` and `lognormal`, which can be "
        "either.",
    ),
    SpecKey("distribution", "The distribution's name, such as `uniform` or `zigzag`."),
    SpecKey(
        "params",
        "The distribution's parameters as a list, or as a mapping where they are pairs, as in "
        "`{10: 0.2, 30: 0.9}`.",
    ),
)
"""The keys of a value that is written as a mapping, and not as a call such as `U(2, 3)`."""
