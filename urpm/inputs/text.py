"""The forms in which ids and headers are compared, and typed into a spec."""

import json
import re
import unicodedata


def tidy_name(name: str) -> str:
    """An id without stray spaces, and with its accents in one form."""
    if name.isascii():
        return name.strip()
    return unicodedata.normalize("NFC", name).strip("\u200b\ufeff").strip()


def fold_header(header: str) -> str:
    return "".join(tidy_name(header).casefold().split())


def split_words(header: str) -> list[str]:
    """The words of a header, in lower case: of `MaxCapacity_2` they are max and capacity."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", tidy_name(header))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def as_spec_text(text: str) -> str:
    """Text as a spec must give it, for a remedy that can be copied: in quotes where YAML needs."""
    is_plain = re.fullmatch(r"-?\w[\w .+-]*", text)
    return text if is_plain else json.dumps(text, ensure_ascii=False)
