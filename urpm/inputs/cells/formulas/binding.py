"""Find the tree of a key's formula, and what each name in it stands for in one table.

Two short forms come before any parsing, and need no backticks. A text that is exactly a column's
name is that column. A *term* is a number, a column, or a number times a column, as in
`0.8*Col name`; and a key may be one term, or a distribution of terms.
"""

import re

import numpy as np

from urpm.inputs.cells.columns import NO, YES, ColumnReader
from urpm.inputs.cells.formulas.evaluation import Operand
from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.formulas.syntax import (
    EQUALITIES,
    NAME,
    DistributionCall,
    Expression,
    FormulaError,
    Name,
    Number,
    Operation,
    QuotedText,
    parse_formula,
)
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.matching import CellSearch, are_equal
from urpm.inputs.cells.notation import NUMBER, NotationError, parse_call
from urpm.inputs.cells.tables.table import MOST_LISTED_HEADERS, Cells
from urpm.inputs.cells.units import is_amount
from urpm.inputs.cells.value_columns import ParsedColumn
from urpm.inputs.text import tidy_name
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError, list_some, quote, suggest_nearest

MATRIX_CELL = "value"  # what a formula calls each cell of a matrix
_SIGN_OF_FORMULA = re.compile(r"[-+*/^(<>=`×÷−]")


class Binding:
    """The tree of the formula `text`, with the column or the parameter behind each of its names.

    For a matrix, `body` holds all its cells, which are the only column. A fault raises a
    `FormulaError`, or an `InputError` if the text is only the name of a column that is not there.
    """

    def __init__(
        self, reader: ColumnReader, key: str, text: str, body: Cells | None, parameters: Parameters
    ) -> None:
        self._reader = reader
        self._key = key
        self._body = body
        self._parameters = parameters
        self._parsed_by_position: dict[int | None, ParsedColumn] = {}
        self.columns: list[ParsedColumn] = []
        """Each column that the formula reads as numbers or as calls, once."""
        self.column_of: dict[Expression, int] = {}
        """The position in `columns` of each name that is a column."""
        self.flags_of: dict[Expression, Flags] = {}
        """The outcome in every row of each comparison of texts."""
        self.parameter_of: dict[Expression, Operand] = {}
        short_form = self._parse_short_form(text)
        self.is_short_form = short_form is not None
        self.tree = short_form or self._parse_formula(text)
        self._bind(self.tree)

    def _parse_short_form(self, text: str) -> Expression | None:
        if self._has_column(text):
            if text in self._parameters:
                self._reader.log.note(
                    f"{self._reader.where}: `{self._key}` reads the column {quote(text)}, and not "
                    "the parameter of that name. Rename the parameter."
                )
            return Name(text, text, is_column=True)
        try:
            call = parse_call(text)
        except NotationError:
            return None
        if call is None:
            return self._parse_term(text)
        family, arguments = call
        terms = [self._parse_term(argument.strip()) for argument in arguments]
        if None in terms:
            return None
        return DistributionCall(text, family, tuple(term for term in terms if term))

    def _parse_term(self, text: str) -> Expression | None:
        """Return a term that is written `column`, `2`, `2 * column` or `column * 2`, or None."""
        if self._has_column(text):
            return Name(text, text, is_column=text not in self._parameters)
        if NUMBER.fullmatch(text):
            return Number(text, float(text))
        leading_factor, _, name_after = text.partition("*")
        name_before, _, trailing_factor = text.rpartition("*")
        for factor, name in ((leading_factor, name_after), (trailing_factor, name_before)):
            name = name.strip()
            if NUMBER.fullmatch(factor.strip()) and name and self._has_column(name):
                column = Name(name, name, is_column=name not in self._parameters)
                return Operation(text, "*", (Number(factor, float(factor)), column))
        return None

    def _parse_formula(self, text: str) -> Expression:
        is_one_name = text not in self._parameters and not _SIGN_OF_FORMULA.search(text)
        if self._body is None and (is_one_name or self._key not in self._reader.keys):
            self._refuse_faulty_number(text)
            self._refuse_missing_column(text)
        return parse_formula(tidy_name(text))

    def _refuse_faulty_number(self, text: str) -> None:
        """Refuse a text that is empty, or is more like a number than a name, such as 1,000."""
        if any(map(str.isalpha, text)) and not is_amount(text):
            return
        headers = [header for header in self._reader.table.headers if header]
        raise InputError(
            f"{self._reader.where}: `{self._key}` is {quote(text) if text else 'empty'}. Give a "
            "plain number such as 1000 or 2.5, with no separator, % or unit, or name a column of "
            f"{self._reader.file}. Its columns are {list_some(headers, MOST_LISTED_HEADERS)}."
        )

    def _refuse_missing_column(self, name: str) -> None:
        try:
            self._reader.table.require_column(name, self._key)
        except InputError as error:
            if not self._parameters.names:
                raise
            raise InputError(
                f"{error} It is no parameter either. {self._parameters.advice_for(name)}"
            ) from None

    def _bind(self, node: Expression) -> None:
        if isinstance(node, Name):
            self._bind_name(node)
        elif isinstance(node, Number):
            self._require_not_a_header(node)
        elif not self._bind_text_comparison(node):
            for operand in node.operands:
                self._bind(operand)

    def _bind_name(self, node: Name) -> None:
        if self._is_parameter(node):
            self.parameter_of[node] = self._parameters.use(node.name)
            return
        parsed = self._parsed_column(node)
        if not any(column is parsed for column in self.columns):
            self.columns.append(parsed)
        self.column_of[node] = next(k for k, column in enumerate(self.columns) if column is parsed)

    def _bind_text_comparison(self, node: Expression) -> bool:
        """Work out a node that tests a column of texts, and tell whether it is one."""
        if not isinstance(node, Operation) or node.operator not in EQUALITIES:
            return False
        column, compared = sorted(node.arguments, key=lambda side: not self._is_column(side))
        if not isinstance(column, Name) or not self._is_column(column):
            return False
        if isinstance(compared, QuotedText):
            is_equal = self._find_text(self._cells(column), compared.text, column.name)
        elif isinstance(compared, Number) and self._has_texts(column):
            is_equal = self._find_number(column, compared)
        elif (
            isinstance(compared, Name)
            and self._is_column(compared)
            and self._has_texts(column, compared)
        ):
            is_equal = are_equal(self._cells(column), self._cells(compared))
        else:
            return False
        self.flags_of[node] = is_equal if node.operator == "==" else ~is_equal
        return True

    def _find_text(self, cells: Cells, text: str, column_name: str) -> Flags:
        search = CellSearch(cells)
        if not search.has(text):
            self._reader.log.note(
                f"{self._reader.where}: `{self._key}` compares {quote(column_name)} with "
                f"{quote(text)}, which no row of {self._reader.file} has. {search.advice_for(text)}"
            )
        near_miss = search.describe_near_miss((text,))
        if near_miss:
            self._reader.log.note(near_miss)
        return search.find((text,))

    def _find_number(self, column: Name, number: Number) -> Flags:
        cells, numbers = self._parsed_column(column)
        is_equal: Flags = numbers == number.value
        return is_equal if is_equal.any() else self._find_text(cells, number.source, column.name)

    def _has_texts(self, *columns: Name) -> bool:
        return any(np.isnan(self._parsed_column(column)[1]).any() for column in columns)

    def _is_column(self, node: Expression) -> bool:
        return isinstance(node, Name) and not self._is_parameter(node)

    def _is_parameter(self, node: Name) -> bool:
        """Tell whether a name is a parameter's. It is refused if it is exactly a column's too."""
        if node.is_column or node.name not in self._parameters:
            return False
        if self._body is None and node.name in map(tidy_name, self._reader.table.headers):
            raise FormulaError(
                f"names {quote(node.name)}, which is both a parameter and a column of "
                f"{self._reader.file}",
                "Rename the parameter, or put the name in backticks for the column.",
            )
        return True

    def _require_not_a_header(self, number: Number) -> None:
        """Refuse a number that could as well be a column, such as the year 2030."""
        if not self.is_short_form and self._has_column(number.source):
            raise FormulaError(
                f"holds {number.source}, which is both a number and a column of "
                f"{self._reader.file}",
                f"Write `{number.source}` in backticks for the column, or 0{number.source} for the "
                "number.",
            )

    def _has_column(self, name: str) -> bool:
        if self._body is None:
            return self._reader.has_column(name)
        return name.lower() == MATRIX_CELL

    def _parsed_column(self, node: Name) -> ParsedColumn:
        cells = self._cells(node)
        position = self._reader.table.find_column(node.name) if self._body is None else None
        if position not in self._parsed_by_position:
            numbers = self._reader.numbers(cells)
            if node is not self.tree:  # a bare column is a weight or a length, and never a share
                numbers = _with_answers(cells, self._reader.with_percentages(cells, numbers))
            self._parsed_by_position[position] = cells, numbers
        return self._parsed_by_position[position]

    def _cells(self, node: Name) -> Cells:
        """Return the table's column of this name, or a matrix's body. Other names are refused."""
        if not self._has_column(node.name):
            raise self._unknown_name_error(node.name)
        return self._reader.table.column(node.name, self._key) if self._body is None else self._body

    def _unknown_name_error(self, name: str) -> FormulaError:
        parameters = self._parameters.names
        if self._body is not None:
            example = f'Call each cell `value`, as in {self._key}: "U(0.9*value, 1.3*value)".'
            return FormulaError(
                f"names {quote(name)}, which means nothing in a matrix",
                suggest_nearest(name, parameters, example),
            )
        headers = [header for header in self._reader.table.headers if header]
        listed = f"The columns are {list_some(headers, MOST_LISTED_HEADERS)}"
        if parameters:
            listed += f", and the parameters are {list_some(parameters)}"
        return FormulaError(
            f"names {quote(name)}, but there is no column {quote(name)} in {self._reader.file}, "
            "and no such parameter",
            f"{suggest_nearest(name, [*headers, *parameters])} {listed}.".lstrip(),
        )


def _with_answers(cells: Cells, numbers: Floats) -> Floats:
    """Return a column's `numbers`, or 1 and 0 if it holds nothing but yes and no."""
    if not np.isnan(numbers).any():
        return numbers
    words = Ids.read(cells, inline=False, allow_blank=True)
    number_of_word = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0) | {"": np.nan}
    if not all(word.lower() in number_of_word for word in words.names):
        return numbers
    return np.array([number_of_word[word.lower()] for word in words.names])[words.codes]


def with_advice_on_headers(error: FormulaError, text: str, headers: list[str]) -> FormulaError:
    """Return the error with a better remedy, if the text holds or is like a header with signs."""
    unquoted = re.sub("`[^`]*`", "", text).casefold()
    awkward = [name for name in headers if name and not NAME.fullmatch(name)]
    for header in sorted(awkward, key=len, reverse=True):
        if header.casefold() in unquoted and not NUMBER.fullmatch(header):
            return FormulaError(error.fault, f"Put backticks round the column's name: `{header}`.")
    return FormulaError(error.fault, f"{error.remedy} {suggest_nearest(text, awkward)}")
