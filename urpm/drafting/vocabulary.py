"""What the words of a header or of a file's name suggest that it holds.

Each `Meaning` has a pattern for any one word of the name, and perhaps a second for the whole name
run together. These are only hints: where a column's cells show what it holds, they count for more.
"""

from urpm.inputs.cells.meanings import CAPACITY, CLOSING_COST, UNIT_COST, Meaning

# What a table lists.
CLIENTS = Meaning(
    "clients?|customers?|demands?|homes?|households?|people|persons?|pop|population|patients?|"
    "residents?|pupils?|students?|tracts?|blocks?|[lm]soas?|zones?|villages?|towns?|origins?|"
    "neighbou?rhoods?|districts?|incidents?|orders?|addresses|kunden?|clientes?"
)
SITES = Meaning(
    "sites?|candidates?|facility|facilities|stores?|shops?|depots?|warehouses?|plots?|clinics?|"
    "hospitals?|schools?|stations?|hubs?|plants?|cent(er|re)s?|branch(es)?|supply|dcs?|"
    "destinations?|standorte?|lager|filialen?"
)
OPEN_TODAY = Meaning("existing|current|open|required|fixed|bestand")
LINKS = Meaning("links?|edges?|roads?|streets?|ways?|arcs?|network|net|segments?|graph")
PAIRS = Meaning("od|matrix|dist|distances?|times?|minutes|durations?|costs?|pairs|skims?|travel")
TRANSPORT = Meaning("travel|transport.*|freight|haul(age)?|shipping|driv(e|ing)|walk(ing)?|od")
COST = Meaning("costs?|rents?|leases?|capex|.*kosten|miete|cost[eo]s?|costi|custos?|co[uû]ts?")
SITE_VALUES = {"opening_cost": COST, "capacity": CAPACITY}  # by the spec's keys for them
_PER_UNIT = Meaning(
    "units?|handling|variable|throughput|st(ü|ue)ck(kosten)?|unitari[oa]s?|unitaires?",
    ".*per(pallet|ton|tonne|kg|order|item|case|parcel|patient|visit|pupil)",
)
_OF_CLOSING = Meaning("clos(e|ing|ure)|exit|shutdown|severance|schlie(ß|ss)ungs?kosten")
_OTHER_COSTS = {"unit_cost": (UNIT_COST, _PER_UNIT), "closing_cost": (CLOSING_COST, _OF_CLOSING)}
"""By their keys, the costs that are not of opening: a name for each, and a word beside `COST`."""
SITE_VALUE_KEYS = (*SITE_VALUES, *_OTHER_COSTS)

# The columns of a table of pairs or links.
FROM = Meaning(
    "from|origins?|orig|source|src|start|tail|init|von|input",
    "[uaio]|(from|origin|source|start|f|a)(id|node|nodeid)|nodea|infid",
)
TO = Meaning(
    "to|destinations?|dest|dst|target|end|head|term|nach",
    "[vbjd]|(to|dest|destination|target|end|t|b)(id|node|nodeid)|nodeb|nearfid",
)
LENGTH = Meaning(
    "lengths?|len|leng|dist|distances?|distanz|distancia|entfernung|l(ä|ae)nge|times?|traveltime|"
    "durations?|dauer|fahrzeit|tiempo|temps|minutes?|minuten|mins?|seconds?|secs?|hours?|costs?|"
    "impedance|km|kilomet(er|re)s?|met(er|re)s?|miles?|minutos|minuti|segundos|sekunden|tempos?|"
    "dur(é|e)es?|dist(â|a)ncias?|distanz[ae]|entfernungen|fahrzeiten|tiempos|afstand(en)?|reistijd"
)
NOT_LENGTH = Meaning("rank|speed|maxspeed|kph|mph|lanes|capacity|toll|type|class|key|width")

# The columns that name a place, or the junction at which it lies.
ID = Meaning("ids?|code|c.digo|cd|key|geoid|fips|zip|plz|postcode|ref|nr|no|number|osmid|uuid")
NAME = Meaning("name|names|nm|label|title|nom|nombre|bezeichnung", ".*name|lsoanm")
NODE = Meaning("nodes?|junctions?|vertex|intersection|knoten|osmid", "(nearest)?node(id)?")

WEIGHTS = (
    Meaning("weights?|demands?|bedarf|nachfrage|gewicht|demanda|demande"),
    Meaning("(tot|total)?pop|population|people|persons|residents|inhabitants|einwohner|poblaci.n"),
    Meaning(
        "households|hh|patients|customers|pupils|students|orders|calls|visits|trips|cases|sales|"
        "volume|quantity|qty|tonnes|tons|pallets|deliveries|workers|jobs|menge"
    ),
)
"""The names of a client's weight, in ranks. The plainest come first."""
TOTAL = Meaning(alone="(grand)?totale?|totaal|sum(me|a)?|soma|gesamt")
NOT_WEIGHT = Meaning(
    "area|year|date|elevation|ele|altitude|z|perimeter|shape|density|rate|pct|percent|share|"
    "median|mean|avg|rank|phone|capacity|rent|cost|severance|aland|awater"
)
# The three columns of an uncertain weight.
LOW = Meaning("low|lower|min|minimum|lo")
LIKELY = Meaning("likely|mode|mid|expected|base")
HIGH = Meaning("high|upper|max|maximum|hi")

# Coordinates.
LON = Meaning("lon|long|lng|longitud.*|l(ä|ae)ngengrad", "intptlon")
LAT = Meaning("lat|latitud.*|breitengrad", "intptlat")
X = Meaning("x|eastings?|rechtswert", "xcoord(inate)?|coordx|(bng|utm)e")
Y = Meaning("y|northings?|hochwert", "ycoord(inate)?|coordy|(bng|utm)n")
AXIS = Meaning(*("|".join(patterns) for patterns in zip(LON, LAT, X, Y, strict=True)))  # any one


def names_travel(name: str) -> bool:
    """Tell whether a name speaks of distances or times. A cost alone may be of anything."""
    is_length = LENGTH.fits(name) or PAIRS.fits(name)
    return TRANSPORT.fits(name) or (is_length and not COST.fits(name))


def site_value_key(name: str) -> str | None:
    """Return the key, such as `capacity`, for the value of a site that a name speaks of, if any."""
    for key, (plain_name, qualifier) in _OTHER_COSTS.items():
        if plain_name.fits(name) or (COST.fits(name) and qualifier.fits(name)):
            return None if TRANSPORT.fits(name) else key
    fitting = (key for key, meaning in SITE_VALUES.items() if meaning.fits(name))
    return None if TRANSPORT.fits(name) else next(fitting, None)


def weight_rank(header: str) -> int | None:
    """Return how plainly a header names a weight: 0 is the plainest, and None is not at all."""
    if NOT_WEIGHT.fits(header) or ID.fits(header) or NAME.fits(header):
        return None
    return next((rank for rank, meaning in enumerate(WEIGHTS) if meaning.fits(header)), None)
