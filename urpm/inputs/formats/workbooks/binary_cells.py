"""The cells of Excel's binary formats, which .xls and .xlsb store alike."""

import struct

from urpm.inputs.formats.workbooks.sheet_markup import SheetMarkup

FORMULA = "=…"  # formulas are stored compiled, and are not worth turning back for a message
_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}


def short_number(stored: int) -> float:
    """An RK number: 30 bits of an integer or of a float, which may count hundredths."""
    top = struct.pack("<q", (stored & ~3) << 32)
    number = stored >> 2 if stored & 2 else struct.unpack("<d", top)[0]
    return number / 100 if stored & 1 else float(number)


def add_number(
    found: SheetMarkup, row: int, column: int, number: float, code: str, *, is_formula: bool = False
) -> None:
    text = repr(number).removesuffix(".0")
    found.add_cell(row, column)
    found.add_number(row, column, text, code)
    if is_formula:
        found.add_formula(row, column, FORMULA, text)


def add_error(found: SheetMarkup, row: int, column: int, code: int) -> None:
    found.add_cell(row, column)
    found.texts[row][column] = _ERRORS.get(code, "#ERROR!")
