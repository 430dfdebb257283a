"""The number and error cells of Excel's binary formats, which .xls and .xlsb store alike."""

import struct

from urpm.inputs.formats.workbooks.sheet_markup import SheetMarkup

FORMULA_PLACEHOLDER = "=…"
"""Stands for any formula. They are stored compiled, and not worth turning back for a message."""
_ERROR_NAMES = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
# The two lowest bits of an RK number are flags.
_RK_IS_HUNDREDTHS = 0b01
_RK_IS_INTEGER = 0b10
_RK_VALUE_BITS = ~0b11


def decode_rk_number(stored: int) -> float:
    """Return the value of an RK number, Excel's four-byte form of a number.

    Its upper 30 bits are an integer, or the top of a 64-bit float. Either may count hundredths.
    """
    if stored & _RK_IS_INTEGER:
        number = stored >> 2
    else:
        float_bytes = struct.pack("<q", (stored & _RK_VALUE_BITS) << 32)
        (number,) = struct.unpack("<d", float_bytes)
    return number / 100 if stored & _RK_IS_HUNDREDTHS else float(number)


def add_number_cell(
    markup: SheetMarkup,
    row: int,
    column: int,
    number: float,
    format_meaning: str,
    *,
    is_formula: bool = False,
) -> None:
    """Record a cell that holds a number, or a formula whose stored result is a number."""
    text = repr(number).removesuffix(".0")
    markup.add_cell(row, column)
    markup.add_number(row, column, text, format_meaning)
    if is_formula:
        markup.add_formula(row, column, FORMULA_PLACEHOLDER, text)


def add_error_cell(markup: SheetMarkup, row: int, column: int, error_code: int) -> None:
    """Record a cell that holds an error, so that it reads as the error's name, such as #N/A."""
    markup.add_cell(row, column)
    markup.corrections[row][column] = _ERROR_NAMES.get(error_code, "#ERROR!")
