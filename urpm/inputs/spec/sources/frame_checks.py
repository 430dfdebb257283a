"""Refuse the usual slips with data frames in a spec that was given in Python, each with its remedy.

This looks at the caller's own objects, since their types are lost once they have become items.
"""

import os
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from urpm.inputs.cells.python_values import is_number
from urpm.inputs.spec.items import is_frame, is_pandas
from urpm.inputs.spec.keys import CONNECTIONS, SECTIONS
from urpm.inputs.spec.long_form import LONG_FORM_KEYS
from urpm.inputs.spec.table_keys import column_keys
from urpm.model.errors import InputError

_FILE_NAME = re.compile(r".*\.[A-Za-z]\w*")


def require_usable_tables(mapping: Mapping[str, Any], name: str) -> None:
    """Raise an `InputError` if a section of the spec called `name` gives its table wrongly."""
    for key, value in mapping.items():
        where = f"{name}[{key!r}]"
        if key == "history" and isinstance(value, Mapping):
            for section, table in value.items():
                _check_section(section, table, f"{where}[{section!r}]")
        elif key == "supply" and isinstance(value, Mapping):
            _check_section(key, value.get("from"), f"{where}['from']")
        else:
            _check_section(key, value, where)


def _check_section(section: str, value: object, where: str) -> None:
    if section not in SECTIONS:
        return
    if is_pandas(value) and not is_frame(value):
        _check_series_of_ids(section, value, where)
    _check_table(section, value, where)
    joined = value.get("join") if isinstance(value, Mapping) else None
    if isinstance(joined, list | tuple):
        for position, table in enumerate(joined):
            _check_table("join", table, f"{where}['join'][{position}]")
    else:
        _check_table("join", joined, f"{where}['join']")
    if isinstance(value, Mapping) and ("data" in value or "file" in value):
        _refuse_values_for_columns(section, value, where)


def _check_table(section: str, table: object, where: str) -> None:
    """Refuse a data frame that is not under `data`, and anything else that is."""
    if is_frame(table) or _is_other_table(table):
        raise InputError(f"{where}: a data frame goes under the key `data`: {{'data': frame}}.")
    if not isinstance(table, Mapping) or "data" not in table:
        return
    data = table["data"]
    pandas = sys.modules.get("pandas")  # no DataFrame can exist unless it has been imported
    if pandas and isinstance(data, pandas.DataFrame):
        return
    if section != "vertices" or not _may_describe_vertex(data):
        raise InputError(f"{where}['data']: {_explain_wrong_data(data)}")


def _is_other_table(value: object) -> bool:
    """Tell whether a value is a table of another library, such as Polars, Arrow or Dask."""
    return not is_pandas(value) and hasattr(type(value), "columns")


def _may_describe_vertex(value: object) -> bool:
    """Tell whether a value could be the weight or the fields of a typed vertex called `data`."""
    if isinstance(value, str):
        return not _FILE_NAME.fullmatch(value)
    if isinstance(value, Mapping):
        fields = [field for key, field in value.items() if key not in LONG_FORM_KEYS]
        return not any(isinstance(field, list | tuple | np.ndarray) for field in fields)
    return is_number(value)


def _explain_wrong_data(data: object) -> str:
    """Return what stands under `data` in place of a DataFrame, and how to make one of it."""
    if isinstance(data, str | os.PathLike):
        return "this is a path or a text, and `data` takes a data frame. Give a path as `file`."
    library = type(data).__module__.partition(".")[0]
    kind = type(data).__name__ if library == "builtins" else f"{library} {type(data).__name__}"
    remedy = "Make one with `pandas.DataFrame(...)`, and name its columns."
    if data is None:
        kind = "None"
        remedy = "Give one, or remove the key."
    elif hasattr(type(data), "collect") and library == "polars":
        remedy = "Make one with `.collect().to_pandas()`."
    elif library == "dask":
        remedy = "Make one with `.compute()`."
    elif is_pandas(data) and not is_frame(data):
        remedy = "Make one with `.to_frame()`, which keeps its index."
    elif hasattr(data, "to_pandas"):
        remedy = "Make one with `.to_pandas()`."
    article = "" if data is None else "of the type "
    return f"this is {article}{kind}, and `data` takes a pandas DataFrame. {remedy}"


def _check_series_of_ids(section: str, series: Any, where: str) -> None:
    """Refuse a Series whose ids seem to be its labels, since only its values are read."""
    if series.dtype.kind not in "biufm" or not len(series):
        return
    if section in CONNECTIONS:
        raise InputError(
            f"{where}: this Series holds lengths without their ends. Give a table, as in "
            "{'data': series.reset_index()}, and name its columns with `from`, `to` and `length`."
        )
    is_labelled = series.index.name is not None or series.index.dtype.kind not in "iu"
    has_only_0_and_1 = series.isin([0, 1]).all()
    if series.dtype.kind == "b" or (has_only_0_and_1 and (is_labelled or not series.is_unique)):
        raise InputError(
            f"{where}: this Series holds flags, where ids are needed. Give the ids that it marks, "
            "as in `flags.index[flags == 1]`."
        )
    if section == "vertices" and is_labelled:
        raise InputError(
            f"{where}: this Series has both labels and numbers, and either could be the ids. Give "
            "`.to_dict()` if the numbers are weights, or `.tolist()` if they are the ids."
        )


def _refuse_values_for_columns(section: str, table: Mapping[str, Any], where: str) -> None:
    """Refuse a Series or an array under a key that names a column."""
    for key in column_keys(section):
        value = table.get(key)
        if is_pandas(value) or (isinstance(value, np.ndarray) and value.ndim):
            raise InputError(
                f"{where}[{key!r}]: `{key}` takes the name of a column, and not its values. Put "
                "them into the table, and give that column's name."
            )
