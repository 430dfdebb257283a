"""Break a name into lines for a picture, where nothing else will."""

from rich.cells import cell_len

from urpm.outputs.text.names import printable

_PLAIN = 0.66  # the width of a small letter or a digit, in ems
_NARROW, _WIDE = set(" !'(),-./:;I[]fijlrt|"), set("%@MWmw")


def wrapped(text: str, most: int) -> list[str]:
    """Lines no wider than so many plain letters. A word is broken only if it is wider than that."""
    lines, room = [""], most * _PLAIN
    for word in printable(text).split():
        if lines[-1] and em_width(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
            continue
        lines += [""] if lines[-1] else []
        for letter in word:
            lines += [""] if em_width(lines[-1] + letter) > room else []
            lines[-1] += letter
    return lines


def em_width(text: str) -> float:
    """About the most that it takes in a sans-serif font, since the reader's is not known."""

    def width(letter: str) -> float:
        if letter in _WIDE or cell_len(letter) > 1:
            return 1.05
        return (
            0.42
            if letter in _NARROW
            else _PLAIN
            if letter.isascii() and not letter.isupper()
            else 0.8
        )

    return sum(map(width, text))
