"""What a column's header suggests that it holds.

These guesses lead to notes and remedies, such as that an unused column may hold capacities. A guess
alone never changes what is read.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from urpm.inputs.text import split_words


class Meaning(NamedTuple):
    """The headers that suggest one kind of column, as two patterns, either of which may match.

    Both are matched against the header's words in lower case: of `MaxLoad_2`, max and load.
    """

    anywhere: str = ""  # a pattern for any one of the words
    alone: str = ""  # a pattern for all the words, run together

    def fits(self, header: str) -> bool:
        """Tell whether a header suggests this meaning."""
        words = split_words(header)
        if self.alone and re.fullmatch(self.alone, "".join(words)):
            return True
        return bool(self.anywhere) and any(re.fullmatch(self.anywhere, word) for word in words)

    def among(self, headers: Iterable[str]) -> list[str]:
        """Return those of the headers that suggest this meaning."""
        return [header for header in headers if self.fits(header)]


# The columns of a table of links.
ONEWAY = Meaning("oneway|einbahn.*", "(is)?one?way.*|ow|sensunique|sentidounico|unidirectional")
DIRECTION = Meaning("dir|direction|directed|directionality")  # one-way only if its cells agree
TWO_WAY = Meaning(alone="(is)?(twoway|bothways?|bidir(ectional)?)")
REVERSE_LENGTH = Meaning(
    "reversed?|rev|back|backwards?|bwd|return|opposite|tf|ba",
    "(r|rev|reverse|back)(cost|length|len|time|dist|distance|minutes)",
)

# The columns of a table of places.
CAPACITY = Meaning(".*(capaci[td]|kapazit).*")
SITE_CAPACITY = Meaning("cap|beds|seats|supply", "max(imum)?(demand|clients|patients|weight)")
MIN_LOAD = Meaning(alone="min(imum)?load")
MAX_LOAD = Meaning(alone="max(imum)?load")
LOAD = Meaning("loads?")
OPENING_COST = Meaning(alone="(annual|yearly|monthly)?((open|opening|fixed|setup)costs?|rents?)")
UNIT_COST = Meaning(alone="(unit|handling|variable)costs?|handling|costperunit")
CLOSING_COST = Meaning(alone="(close|closing|closure|exit)costs?|severance")
PRICE = Meaning("prices?|costs?")
NODE = Meaning(alone="node")
FACILITY_TYPE = Meaning(alone="facilityty(pe)?")  # ArcGIS's; a shapefile cuts it to ten letters
EXISTING = Meaning(
    "existing|exists", f"(is|already|must|mustbe)?open|(is)?required|{FACILITY_TYPE.alone}"
)
WEIGHT = Meaning("weights?|demand|pop|population|households|residents|inhabitants|patients")
COORDINATE = Meaning(alone="lon|long|lng|longitude|lat|latitude|easting|northing")

# Columns that hold none of the study's own values.
SUMMARY = Meaning("totals?|sum|mean|average|avg|median|min|max|name")  # beside columns of days
MATRIX_SUMMARY = Meaning("min(imum)?|max(imum)?|mean|average|avg|nearest|closest|f[au]rthest|best")
TOTAL = Meaning(
    "(sub)?total(s|e|es|t)?|totaal|sum|summe|suma|somme|(ins)?gesamt|all|overall|ensemble"
)
ROW_NUMBER = Meaning(
    alone="(ogc|orig|in|target)?fid|o(bject)?id|gid|index|idx|unnamed|row(id|no|num|number)"
)
MAYBE_ROW_NUMBER = Meaning(alone="id|n|no|nr|num|number|seq|row|pk")  # ID may be Idaho, NO Norway
GDAL_UNNAMED_HEADER = "field_1"  # what GDAL calls a first column that has no header
NODE_DETAIL = Meaning(
    "id|osmid|ref|label|name|x|y|z|lon|lat|longitude|latitude|ele|elevation|degree|highway",
    "streetcount|size|[rgb]|modularityclass",
)
"""What mapping and drawing tools put on a graph's nodes."""
