"""The text of a mixed-integer program as an MPS or an LP file, with all its digits.

OR-Tools writes the text, but rounds every number to six digits, and has no setting for that. It is
therefore given a *stand-in* for each number, which six digits hold exactly, and the true numbers
are put back into its text. A stand-in has the form d.ddddde+NN, and counts the distinct numbers.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from urpm.model.arrays import Flags, Floats
from urpm.model.errors import UrpmError

_LEAST_MANTISSA = 100_000  # a stand-in's six digits, as a whole number, run from here to 999,999
_MANTISSAS = 900_000
_LEAST_EXPONENT = 20  # far above any count that OR-Tools writes, and far below its infinity
_STAND_IN = re.compile(r"(?<=[ +])(\d(?:\.\d+)?)e\+(\d\d)(?=\s)")
_LONG_LINE = re.compile(
    r"^.{200,}", re.MULTILINE
)  # some readers of LP files stop at 510 characters
_COMMENT_MARKS = {".mps": "*", ".lp": "\\"}


class NamedProgram(NamedTuple):
    """The problem of minimising `cost`·x for x in [0, 1], subject to low ≤ Ax ≤ high.

    Each row has some terms, and is an equation or has just one finite bound, since not all readers
    of LP files know other rows. Names are unique, and legal in both formats.
    """

    variable_names: list[str]
    cost: Floats  # [variable]
    is_binary: Flags  # [variable]
    row_names: list[str]
    matrix: Any  # A, in compressed sparse rows
    low: Floats  # [row]
    high: Floats  # [row]


def format_program(program: NamedProgram, extension: str, comments: Iterable[str]) -> str:
    """Return the text of a file with this extension, '.mps' or '.lp', under these comments."""
    bound = np.where(np.isfinite(program.low), program.low, program.high)
    all_numbers = np.concatenate([program.cost, program.matrix.data, bound])
    numbers, position = np.unique(all_numbers, return_inverse=True)
    ends = np.cumsum([len(program.cost), len(program.matrix.data)])
    cost, factors, bound = np.split(_stand_ins(position), ends)
    matrix = program.matrix.copy()
    matrix.data = factors
    low = np.where(np.isfinite(program.low), bound, -np.inf)
    high = np.where(np.isfinite(program.high), bound, np.inf)

    text = _export(program._replace(cost=cost, matrix=matrix, low=low, high=high), extension)
    without_minus_zero = (numbers + 0.0).tolist()
    true_texts = [repr(number).removesuffix(".0") for number in without_minus_zero]
    text, restored_count = _with_true_numbers(text, true_texts)
    if restored_count != len(all_numbers):
        raise UrpmError("OR-Tools could not write this model in full, so no file was written.")
    mark = _COMMENT_MARKS[extension]
    return "".join([*(f"{mark} {comment}".rstrip() + "\n" for comment in comments), text])


def _stand_ins(position: Any) -> Floats:
    """Return the stand-in for each of these positions among the distinct numbers."""
    decade, mantissa = np.divmod(position, _MANTISSAS)
    return (1 + mantissa / _LEAST_MANTISSA) * 10.0 ** (_LEAST_EXPONENT + decade)


def _with_true_numbers(text: str, true_texts: list[str]) -> tuple[str, int]:
    """Return the text with each stand-in replaced by its number's, and how many there were."""

    def true_text(stand_in: re.Match[str]) -> str:
        mantissa = round((float(stand_in[1]) - 1) * _LEAST_MANTISSA)
        return true_texts[(int(stand_in[2]) - _LEAST_EXPONENT) * _MANTISSAS + mantissa]

    text, count = _STAND_IN.subn(true_text, text)
    return text.replace(" +-", " -"), count  # an LP file has a plus before each stand-in


def _export(program: NamedProgram, extension: str) -> str:
    """Return OR-Tools' text of the program, which is empty if it refuses."""
    proto = linear_solver_pb2.MPModelProto(name="urpm")
    variables = program.variable_names, program.cost.tolist(), program.is_binary.tolist()
    for name, cost, is_binary in zip(*variables, strict=True):
        proto.variable.add(
            name=name,
            lower_bound=0,
            upper_bound=1,
            objective_coefficient=cost,
            is_integer=is_binary,
        )
    columns = program.matrix.indices.tolist()
    factors = program.matrix.data.tolist()
    spans = pairwise(program.matrix.indptr.tolist())
    rows = program.row_names, spans, program.low.tolist(), program.high.tolist()
    for name, (first, end), low, high in zip(*rows, strict=True):
        proto.constraint.add(
            name=name,
            lower_bound=low,
            upper_bound=high,
            var_index=columns[first:end],
            coefficient=factors[first:end],
        )
    if extension == ".mps":
        return str(pywraplp.ExportModelAsMpsFormat(proto))
    return _LONG_LINE.sub(_with_a_term_to_a_line, pywraplp.ExportModelAsLpFormat(proto))


def _with_a_term_to_a_line(line: re.Match[str]) -> str:
    return line[0].replace(" +", "\n  +")
