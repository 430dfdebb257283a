"""Parse the text of a formula into a tree of numbers, names, operations and distributions.

The text is first cut into *tokens*. Each number, name and quoted text is then replaced by a plain
placeholder, so that the standard library's `ast` sees only the structure, and a column may have any
name. Of what `ast` gives, only the kinds of node that are listed here are accepted.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from urpm.inputs import limits
from urpm.inputs.cells.notation import NotationError, family_named
from urpm.model.distributions.families import FAMILIES, Family
from urpm.model.errors import quote, suggest_nearest

NAME = re.compile(r"[^\W\d][\w.]*")
"""A name that needs no backticks. It may hold points, as R's headers do."""
DATE_OR_RANGE = re.compile(r"[\d.]+(-[\d.]+)+|\d+/\d+/\d+|\([\d.]+\)")
"""What parses as a formula but is hardly meant as one: 20-10, 1/2/2030, or an accountant's (5)."""
FUNCTIONS = ("min", "max", "exp", "log", "sqrt")
NEGATION = "negation"  # the operator of a minus sign with nothing before it
EQUALITIES = ("==", "!=")

_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    | (?P<name>{NAME.pattern})
    | (?P<column>`[^`]*`)
    | (?P<text>'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”)
    | (?P<sign>\*\*|[<>=!]=|<>|[-+*/^(),<>=×÷−≤≥≠])
    | (?P<stray>\S)""",
    re.VERBOSE,
)
_PYTHON_SIGNS = {
    "^": "**", "=": "==", "<>": "!=", "×": "*", "÷": "/", "−": "-", "≤": "<=", "≥": ">=", "≠": "!=",
}  # fmt: skip
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^",
    ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
}  # fmt: skip
_PLACEHOLDER = "x"
_REMEDY_FOR_STRAY = {
    "%": "Write 25% as 0.25, and put backticks round a column's name that has this sign.",
    ";": "Put commas between arguments, and write decimals with a point.",
    "`": "Close the backticks round the column's name.",
    "'": "Close the quotes round the text.",
    '"': "Close the quotes round the text.",
}
_WHAT_IS_ALLOWED = (
    f"Use + - * / ^, brackets, comparisons, {', '.join(FUNCTIONS)} and distributions."
)
_LOGIC_WORDS = ("and", "or", "not", "if", "else")
_LOGIC_REMEDY = "A comparison gives 1 or 0, so multiply by it, as in 5 + 2 * (kind == 'ferry')."
_LONGEST_SHOWN = 200  # characters of a formula in a message


class FormulaError(Exception):
    """What is wrong with a formula, worded to follow the formula itself, and how to fix it.

    `row` is the position among the rows that were worked out, if the fault lies in one.
    """

    def __init__(self, fault: str, remedy: str, row: int | None = None) -> None:
        super().__init__(fault)
        self.fault = fault
        self.remedy = remedy
        self.row = row

    def message(self, where: str, formula: str, circumstance: str = "") -> str:
        """Return the whole message, with any `circumstance` such as ", where km is 0"."""
        shown = formula if len(formula) <= _LONGEST_SHOWN else f"{formula[:_LONGEST_SHOWN]}..."
        return f"{where}: {shown!r} {self.fault}{circumstance}. {self.remedy}".strip()


@dataclass(frozen=True, eq=False)
class Expression:
    """A part of a formula. Two nodes are equal only if they are the same one."""

    source: str  # as it was written

    @property
    def operands(self) -> "tuple[Expression, ...]":
        return ()

    def walk(self) -> "Iterator[Expression]":
        """Yield this node and all that are within it."""
        unvisited: list[Expression] = [self]
        while unvisited:
            node = unvisited.pop()
            yield node
            unvisited += reversed(node.operands)

    def names(self) -> "list[Name]":
        """Return the names of columns and parameters within it, in the order of the text."""
        return [node for node in self.walk() if isinstance(node, Name)]


@dataclass(frozen=True, eq=False)
class Number(Expression):
    value: float


@dataclass(frozen=True, eq=False)
class QuotedText(Expression):
    """A text in quotes, with which a column may be compared."""

    text: str


@dataclass(frozen=True, eq=False)
class Name(Expression):
    """The name of a column or a parameter. In backticks, it can only be a column's."""

    name: str
    is_column: bool = False


@dataclass(frozen=True, eq=False)
class Operation(Expression):
    """An operator or a function, such as `+`, `<` or `min`, with what it is applied to."""

    operator: str
    arguments: tuple[Expression, ...]

    @property
    def operands(self) -> tuple[Expression, ...]:
        return self.arguments


@dataclass(frozen=True, eq=False)
class DistributionCall(Expression):
    """A distribution. Where its parameters are pairs, the points come first and then the levels."""

    family: Family
    arguments: tuple[Expression, ...]

    @property
    def operands(self) -> tuple[Expression, ...]:
        return self.arguments


class _Token(NamedTuple):
    kind: str  # the name of its group in `_TOKEN`
    text: str
    start: int
    end: int


def parse_formula(text: str) -> Expression:
    """Return the tree of a formula, or raise a `FormulaError`."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"has {len(text):,} characters, and the limit is {limits.FORMULA_CHARACTERS:,}",
            "Work a part of it out in the table, or name a part as a parameter.",
        )
    tokens = [
        _Token(str(match.lastgroup), match[0], *match.span()) for match in _TOKEN.finditer(text)
    ]
    _check_tokens(tokens)
    return _TreeMaker(text, tokens).tree()


def _check_tokens(tokens: list[_Token]) -> None:
    """Refuse stray signs, and brackets that do not pair up or are too deep."""
    for token in tokens:
        if token.kind == "stray":
            remedy = _REMEDY_FOR_STRAY.get(token.text, _WHAT_IS_ALLOWED)
            raise FormulaError(f"holds the sign {quote(token.text)}", remedy)
    depths = list(accumulate((token.text == "(") - (token.text == ")") for token in tokens))
    if depths and depths[-1] > 0:
        raise FormulaError("lacks its closing bracket", "Add `)`, or put the value in quotes.")
    if min(depths, default=0) < 0:
        raise FormulaError("closes a bracket that is not open", "Remove it, or add `(`.")
    if max(depths, default=0) > limits.NESTING:
        raise FormulaError(f"has brackets more than {limits.NESTING} deep", "Flatten it.")


class _TreeMaker:
    """The maker of one formula's tree from what `ast` finds in its tokens."""

    def __init__(self, text: str, tokens: list[_Token]) -> None:
        self._text = text
        self._tokens = tokens
        pieces = [
            _PYTHON_SIGNS.get(token.text, token.text) if token.kind == "sign" else _PLACEHOLDER
            for token in tokens
        ]
        self._code = " ".join(pieces)
        starts = list(accumulate((len(piece) + 1 for piece in pieces), initial=0))
        self._token_starting_at = dict(zip(starts, tokens, strict=False))
        self._token_ending_at = dict(zip((start - 1 for start in starts[1:]), tokens, strict=True))

    def tree(self) -> Expression:
        try:
            expression = ast.parse(self._code, mode="eval")
        except (RecursionError, MemoryError):  # which is how Python's parser says so
            raise _too_deep_error() from None
        except SyntaxError:
            raise self._syntax_error() from None
        return self._convert(expression.body, depth=0)

    def _syntax_error(self) -> FormulaError:
        if any(token.text.lower() in _LOGIC_WORDS for token in self._tokens):
            return FormulaError("uses and, or, not or if, which a formula lacks", _LOGIC_REMEDY)
        for first, second in zip(self._tokens, self._tokens[1:], strict=False):
            if (first.kind != "sign" or first.text == ")") and second.kind != "sign":
                return FormulaError(
                    f"has no sign between {quote(first.text)} and {quote(second.text)}",
                    "Add one such as *, or put backticks round a column's name that has spaces.",
                )
        return FormulaError(
            "is not a whole formula", "Give each sign and comma a number or a name on both sides."
        )

    def _convert(self, node: ast.expr, depth: int) -> Expression:
        if depth > limits.FORMULA_DEPTH:
            raise _too_deep_error()
        source = self._source_of(node)

        def convert_all(*children: ast.expr) -> tuple[Expression, ...]:
            return tuple([self._convert(child, depth + 1) for child in children])

        match node:
            case ast.Name():
                return _leaf(self._token_starting_at[node.col_offset])
            case ast.UnaryOp(op=ast.UAdd()):
                return self._convert(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub()):
                return Operation(source, NEGATION, convert_all(node.operand))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                operands = convert_all(node.left, node.right)
                return _binary_operation(source, _OPERATORS[type(node.op)], operands)
            case ast.Compare():
                operators = [_OPERATORS[type(operator)] for operator in node.ops]
                return _comparison(source, operators, convert_all(node.left, *node.comparators))
            case ast.Call(func=ast.Name(), keywords=[]):
                called = self._token_starting_at[node.func.col_offset]
                self._require_plain_commas(called, node.args)
                return _call(source, called, convert_all(*node.args))
            case ast.Call(keywords=[]):
                raise FormulaError("has no sign before a bracket", "Add one such as *.")
            case ast.Tuple(elts=[_, *_]):
                raise FormulaError("has a comma outside any call", "Write numbers like 1234.5.")
        raise FormulaError(f"holds {quote(source)}, which is not allowed", _WHAT_IS_ALLOWED)

    def _require_plain_commas(self, called: _Token, arguments: list[ast.expr]) -> None:
        """Refuse a comma between two digits in a call, where it could be a part of a number.

        It could in `min(x, 2,500)`. A wrong count of arguments would expose it in `U(1,2)`.
        """
        ends = [self._token_ending_at[argument.end_col_offset or 0].end for argument in arguments]
        is_tight = [bool(re.match(r"\d,\d", self._text[end - 1 :])) for end in ends[:-1]]
        takes_any_number = called.text.lower() in ("min", "max") and len(arguments) > 2
        has_spaced_comma = any(self._text.startswith(", ", end) for end in ends[:-1])
        if any(is_tight) and (takes_any_number or has_spaced_comma):
            raise FormulaError(
                "may mix two uses of the comma",
                "Write numbers like 1234.5, and put a space after each comma between arguments.",
            )

    def _source_of(self, node: ast.expr) -> str:
        first = self._token_starting_at[node.col_offset]
        last = self._token_ending_at[node.end_col_offset or 0]
        return self._text[first.start : last.end]


def _too_deep_error() -> FormulaError:
    return FormulaError(
        f"has more than {limits.FORMULA_DEPTH} operations in a row",
        "Group them in brackets, or work a part of it out in the table.",
    )


def _leaf(token: _Token) -> Expression:
    if token.kind == "number":
        return Number(token.text, float(token.text))
    if token.kind == "name":
        return Name(token.text, token.text)
    inside = token.text[1:-1].strip()
    if token.kind == "column":
        return Name(token.text, inside, is_column=True)
    return QuotedText(token.text, inside)


def _binary_operation(source: str, operator: str, operands: tuple[Expression, ...]) -> Operation:
    exponent_nodes = operands[1].walk() if operator == "^" else ()
    if any(isinstance(node, Operation) and node.operator == "^" for node in exponent_nodes):
        raise FormulaError(
            "is a tower of powers, with a power in an exponent",
            "Work the exponent out, or write (a^b)^c if that is meant.",
        )
    return Operation(source, operator, operands)


def _comparison(source: str, operators: list[str], sides: tuple[Expression, ...]) -> Expression:
    """Return one comparison, or for a chain such as 1 < x < 5 the least of its links."""
    links = [
        Operation(source, operator, sides[position : position + 2])
        for position, operator in enumerate(operators)
    ]
    return links[0] if len(links) == 1 else Operation(source, "min", tuple(links))


def _call(source: str, called: _Token, arguments: tuple[Expression, ...]) -> Expression:
    name = called.text.lower()
    if called.kind != "name":
        raise FormulaError(
            f"has no sign between {quote(called.text)} and '('", "Add one such as *."
        )
    if name not in FUNCTIONS:
        return _distribution(source, _family_named(called.text), arguments)
    takes_several = name in ("min", "max")
    if not arguments or takes_several != (len(arguments) > 1):
        usage = f"{name}(a, b, ...)" if takes_several else f"{name}(a)"
        raise FormulaError(f"gives {name} the wrong number of arguments", f"Write {usage}.")
    return Operation(source, name, arguments)


def _family_named(name: str) -> Family:
    try:
        return family_named(name)
    except NotationError as error:
        if name.lower() == "n":
            raise FormulaError(str(error).removesuffix("."), "") from None
    known = [*FUNCTIONS, *(family for family in FAMILIES if family != "constant")]
    remedy = suggest_nearest(name, known, f"Use one of {', '.join(known)}.")
    if name.lower() in _LOGIC_WORDS:
        remedy = _LOGIC_REMEDY
    elif name.lower() == "ln":
        remedy = "The natural logarithm is log."
    raise FormulaError(f"names the unknown distribution or function {quote(name)}", remedy)


def _distribution(
    source: str, family: Family, arguments: tuple[Expression, ...]
) -> DistributionCall:
    if family.paired:
        are_pairs = [isinstance(pair, Operation) and pair.operator == "==" for pair in arguments]
        if not arguments or not all(are_pairs):
            raise FormulaError("needs pairs", f"Write {family.usage}.")
        points, levels = zip(*(pair.operands for pair in arguments), strict=True)
        return DistributionCall(source, family, points + levels)
    if not arguments or family.arity not in (None, len(arguments)):
        raise FormulaError("has the wrong number of parameters", f"Write {family.usage}.")
    return DistributionCall(source, family, arguments)
