"""What a formula's tree says of its columns, before any row is worked out.

Each function takes a tree, and `column_names`, which are its nodes that stand for columns.
"""

from collections.abc import Collection

from urpm.inputs.cells.formulas.syntax import DistributionCall, Expression, Number, Operation

_PRODUCTS = ("*", "/")


def reads_any(node: Expression, column_names: Collection[Expression]) -> bool:
    """Tell whether any of the columns occurs within a part of a formula."""
    return any(part in column_names for part in node.walk())


def multiplies_columns(tree: Expression, column_names: Collection[Expression]) -> bool:
    """Tell whether the formula multiplies or divides any of the columns by another of them."""
    return any(
        isinstance(node, Operation)
        and node.operator in _PRODUCTS
        and all(reads_any(side, column_names) for side in node.operands)
        for node in tree.walk()
    )


def find_amounts(
    node: Expression, column_names: Collection[Expression], *, may_shift: bool = True
) -> list[Expression]:
    """Return the columns that the formula only scales, and adds numbers to if it `may_shift`.

    Those are amounts, in which a negative cell is a code or a slip: `km` and `kph` in
    `km / kph + 5`. A column that adjusts another may be negative, as `climb` may be in `km + climb`
    and in `km * (1 + climb)`.
    """
    if node in column_names:
        return [node]
    sides = [side for side in node.operands if reads_any(side, column_names)]
    has_negative_number = any(isinstance(side, Number) and side.value < 0 for side in node.operands)
    match node:
        case DistributionCall() if not node.family.name.endswith("lognormal"):
            pass
        case Operation() if node.operator in _PRODUCTS and not has_negative_number:
            may_shift = may_shift and len(sides) == 1
        case Operation(operator="+") if may_shift and len(sides) == 1:
            pass
        case _:
            return []
    return [
        name for side in sides for name in find_amounts(side, column_names, may_shift=may_shift)
    ]
