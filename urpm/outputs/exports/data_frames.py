"""An answer's data tables as pandas data frames. pandas is optional, so it is imported on use."""

from numbers import Integral
from typing import Any

from urpm.model.errors import UrpmError
from urpm.outputs.exports.data_tables import FLAG_HEADERS, TEXT_HEADERS, DataTables
from urpm.outputs.exports.rows import Cells


def make_data_frames(tables: DataTables) -> dict[str, Any]:
    """Return a DataFrame for each table, by its name."""
    try:
        import pandas
    except ImportError:
        raise UrpmError(
            "`to_frames` needs pandas, which urpm does not install. Add it with `pip install "
            "pandas`, or write a table without it: urpm.export(result, 'sites.csv', table='sites')."
        ) from None
    return {name: _make_frame(pandas, make_table()) for name, make_table in tables.items()}


def _make_frame(pandas: Any, rows: list[Cells]) -> Any:
    columns = {}
    for header in rows[0]:
        cells = [row[header] for row in rows]
        columns[header] = pandas.Series(cells, dtype=_choose_dtype(header, cells))
    return pandas.DataFrame(columns)


def _choose_dtype(header: str, cells: list[Any]) -> type | str:
    """Return the type of a column. Counts and flags that have blanks get a nullable one."""
    types = set(map(type, cells))
    has_blanks = type(None) in types
    types.discard(type(None))
    if header in TEXT_HEADERS or str in types:
        return str
    if header in FLAG_HEADERS or types == {bool}:
        return "boolean" if has_blanks else bool
    if types and all(issubclass(cell_type, Integral) for cell_type in types):
        return "Int64" if has_blanks else "int64"
    return float
