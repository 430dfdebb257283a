"""The forms in which ids and headers are compared."""

import unicodedata


def tidy(name: str) -> str:
    """An id without stray spaces, and with its accents in one form."""
    if name.isascii():
        return name.strip()
    return unicodedata.normalize("NFC", name).strip("\u200b\ufeff").strip()


def fold(header: str) -> str:
    return "".join(tidy(header).casefold().split())
