"""A digest of all that goes into a compiled kernel. It reads bytecode and values, not files, so
it follows imports anywhere, and ignores comments and whatever no kernel uses."""

import hashlib
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np


def kernel_key(*parts: Any) -> str:
    versions = sys.version, np.__version__, numba.__version__
    return hashlib.sha256(repr(_describe((versions, parts), set())).encode()).hexdigest()[:16]


def _describe(value: Any, seen: set[Any], names: tuple[str, ...] = ()) -> Any:
    """Plain data whose repr is the same in every process. Of a module, only `names` count."""
    if isinstance(value, ModuleType):
        if (value, names) in seen:
            return None
        seen.add((value, names))
        value = {name: vars(value)[name] for name in names if name in vars(value)}
    if isinstance(value, dict):
        return [(name, _describe(item, seen, names)) for name, item in value.items()]
    if isinstance(value, tuple):
        return _describe(type(value), seen), [_describe(item, seen, names) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, CodeType):
        constants = _describe(value.co_consts, seen)
        return value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, constants
    if isinstance(value, numba.types.Type):  # an argument's type, which may name a NamedTuple
        return value.name, _describe(value.key, seen)
    if not hasattr(value, "__qualname__"):
        return repr(sorted(value) if isinstance(value, frozenset) else value)
    function = getattr(value, "py_func", value)
    name = getattr(value, "__module__", ""), value.__qualname__
    if not isinstance(function, FunctionType) or name[0].split(".")[0] in ("numpy", "numba"):
        members = ("_fields", "_field_defaults", "__members__")  # of a NamedTuple or an Enum
        return name, [getattr(value, part, None) for part in members]
    if value in seen:
        return name
    seen.add(value)
    return name, getattr(value, "targetoptions", None), _describe_function(function, seen)


def _describe_function(function: FunctionType, seen: set[Any]) -> Any:
    code, names = function.__code__, _names_in(function.__code__)
    if function.__doc__ and code.co_consts[0] == function.__doc__:
        code = code.replace(co_consts=(None, *code.co_consts[1:]))
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    closure = tuple(cell.cell_contents for cell in function.__closure__ or ())
    defaults = function.__defaults__, function.__kwdefaults__
    return _describe((code, used, closure, defaults), seen, names)


def _names_in(code: CodeType) -> tuple[str, ...]:
    nested = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return sum(nested, code.co_names)
