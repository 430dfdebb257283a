"""Break a name into lines for a picture or a map, where nothing else will.

The reader's font is not known, so the widths here are about the most that a letter takes in a
sans-serif font. They are in ems, which are multiples of the font's size.
"""

import re
from collections.abc import Iterator

from rich.cells import cell_len

from urpm.outputs.text.names import make_printable

_NARROW_LETTERS = set(" !'(),-./:;I[]fijlrt|")
_WIDE_LETTERS = set("%@MWmw")

_NARROW_WIDTH = 0.42
_PLAIN_WIDTH = 0.66  # of a small letter or a digit
_CAPITAL_WIDTH = 0.8  # also of any letter outside ASCII
_WIDE_WIDTH = 1.05  # also of a character that fills two cells of a terminal, as Chinese ones do


def wrap_text(text: str, most_letters: int) -> list[str]:
    """Return the text as lines that are each no wider than `most_letters` plain letters.

    A word is broken only if it is wider than a whole line, and then at a hyphen if it has one.
    """
    line_width = most_letters * _PLAIN_WIDTH
    lines = [""]
    for word in make_printable(text).split():
        if lines[-1] and width_in_ems(f"{lines[-1]} {word}") <= line_width:
            lines[-1] += f" {word}"
            continue
        if lines[-1]:
            lines.append("")
        for piece in _pieces_of(word, line_width):
            if width_in_ems(lines[-1] + piece) > line_width:
                lines.append("")
            lines[-1] += piece
    return lines


def _pieces_of(word: str, line_width: float) -> Iterator[str]:
    """Yield a word's parts, which end in its hyphens, and the letters of any that is too wide."""
    for part in re.split(r"(?<=-)", word):
        yield from [part] if width_in_ems(part) <= line_width else part


def width_in_ems(text: str) -> float:
    """Return about the greatest width that one line of text can take."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in _WIDE_LETTERS or cell_len(letter) > 1:
        return _WIDE_WIDTH
    if letter in _NARROW_LETTERS:
        return _NARROW_WIDTH
    if letter.isascii() and not letter.isupper():
        return _PLAIN_WIDTH
    return _CAPITAL_WIDTH
