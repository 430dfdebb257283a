"""The forms in which ids and headers are compared, and in which they are typed into a spec.

An id or a header that has been through a spreadsheet or a web page may have gained spaces or
invisible characters, or changed the way that its accents are encoded. Ids are compared without
those differences, and headers also without regard to case and spacing.
"""

import json
import re
import unicodedata

_INVISIBLE = "\u200b\ufeff"  # a space of no width, and a byte-order mark
_CAMEL_CASE_BREAK = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
_RUN_OF_LETTERS = r"[^\W\d_]+"
_NEEDS_NO_QUOTES = r"-?\w[\w .+-]*"


def tidy_name(name: str) -> str:
    """Return an id or a header without spaces around it, and with its accents in one form.

    >>> tidy_name(" Oakley ")
    'Oakley'
    """
    if name.isascii():
        return name.strip()
    return unicodedata.normalize("NFC", name).strip(_INVISIBLE).strip()


def fold_header(header: str) -> str:
    """Return a header in lower case and without any spaces, so that variants of it are equal.

    >>> fold_header("Site ID")
    'siteid'
    """
    return "".join(tidy_name(header).casefold().split())


def split_words(header: str) -> list[str]:
    """Return the words of a header in lower case, without its digits and signs.

    >>> split_words("MaxCapacity_2")
    ['max', 'capacity']
    """
    spaced = re.sub(_CAMEL_CASE_BREAK, " ", tidy_name(header))
    return re.findall(_RUN_OF_LETTERS, spaced.casefold())


def as_spec_text(text: str) -> str:
    """Return text as a spec must give it, in quotes where YAML needs them.

    A remedy in a message can then be copied into the spec as it stands.
    """
    if re.fullmatch(_NEEDS_NO_QUOTES, text):
        return text
    return json.dumps(text, ensure_ascii=False)
