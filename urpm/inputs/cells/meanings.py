"""What a column's header suggests that it holds. A guess alone never changes what is read."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from urpm.inputs.text import split_words


class Meaning(NamedTuple):
    anywhere: str = ""  # a pattern for any one word of the header
    alone: str = ""  # a pattern for all its words, run together

    def fits(self, header: str) -> bool:
        own = split_words(header)
        if self.alone and re.fullmatch(self.alone, "".join(own)):
            return True
        return bool(self.anywhere) and any(re.fullmatch(self.anywhere, word) for word in own)

    def among(self, headers: Iterable[str]) -> list[str]:
        return [header for header in headers if self.fits(header)]


ONEWAY = Meaning("oneway|einbahn.*", "(is)?one?way.*|ow|sensunique|sentidounico|unidirectional")
DIRECTION = Meaning("dir|direction|directed|directionality")  # one-way only if its cells agree
TWO_WAY = Meaning(alone="(is)?(twoway|bothways?|bidir(ectional)?)")
REVERSE_LENGTH = Meaning(
    "reversed?|rev|back|backwards?|bwd|return|opposite|tf|ba",
    "(r|rev|reverse|back)(cost|length|len|time|dist|distance|minutes)",
)
CAPACITY = Meaning(".*(capaci[td]|kapazit).*")
SITE_CAPACITY = Meaning("cap|beds|seats|supply", "max(imum)?(load|demand|clients|patients|weight)")
SUMMARY = Meaning("totals?|sum|mean|average|avg|median|min|max|name")  # beside columns of days
LOAD = Meaning("loads?")
OPENING_COST = Meaning(alone="(open|opening|fixed|setup)costs?|rents?")
FACILITY_TYPE = Meaning(alone="facilityty(pe)?")  # ArcGIS's; a shapefile cuts it to ten letters
EXISTING = Meaning(
    "existing|exists", f"(is|already|must|mustbe)?open|(is)?required|{FACILITY_TYPE.alone}"
)
WEIGHT = Meaning("weights?|demand|pop|population|households|residents|inhabitants|patients")
COORDINATE = Meaning(alone="lon|long|lng|longitude|lat|latitude|easting|northing")
ROW_NUMBER = Meaning(
    alone="(ogc|orig|in|target)?fid|o(bject)?id|gid|index|idx|unnamed|row(id|no|num|number)"
)
MAYBE_ROW_NUMBER = Meaning(alone="id|n|no|nr|num|number|seq|row|pk")  # or Idaho, or Norway
NODE_DETAIL = Meaning(
    "id|osmid|ref|label|name|x|y|z|lon|lat|longitude|latitude|ele|elevation|degree|highway",
    "streetcount|size|[rgb]|modularityclass",
)
"""What mapping and drawing tools put on a graph's nodes."""
