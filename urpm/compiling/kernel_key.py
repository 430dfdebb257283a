"""A digest of all that goes into a compiled kernel, under which the cache keeps its code.

It reads bytecode and values, not files, so it follows imports anywhere, and ignores comments and
whatever no kernel uses.
"""

import hashlib
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_KEY_LENGTH = 16  # hex digits: too many for a clash, and few enough for Windows' limit on paths


def kernel_key(*parts: Any) -> str:
    """Return a digest of `parts`, all that they refer to, and the versions that compile them."""
    versions = sys.version, np.__version__, numba.__version__
    description = _describe((versions, parts), set())
    return hashlib.sha256(repr(description).encode()).hexdigest()[:_KEY_LENGTH]


def _describe(value: Any, seen: set[Any], names: tuple[str, ...] = ()) -> Any:
    """Return plain data that stands for `value`, with a repr that is the same in every process.

    A module stands only for those of its attributes that are in `names`. `seen` holds the functions
    and modules already described, so that circular references end.
    """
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
    module = getattr(value, "__module__", "")
    name = module, value.__qualname__
    if not isinstance(function, FunctionType) or module.split(".")[0] in ("numpy", "numba"):
        members = ("_fields", "_field_defaults", "__members__")  # of a NamedTuple or an Enum
        return name, [getattr(value, part, None) for part in members]
    if value in seen:
        return name
    seen.add(value)
    return name, getattr(value, "targetoptions", None), _describe_function(function, seen)


def _describe_function(function: FunctionType, seen: set[Any]) -> Any:
    """Describe a function's code without its docstring, and every value that the code uses."""
    code = function.__code__
    names = _names_in(code)
    if function.__doc__ and code.co_consts[0] == function.__doc__:
        code = code.replace(co_consts=(None, *code.co_consts[1:]))
    namespace = function.__globals__
    used_globals = {name: namespace[name] for name in names if name in namespace}
    closure = tuple(cell.cell_contents for cell in function.__closure__ or ())
    defaults = function.__defaults__, function.__kwdefaults__
    return _describe((code, used_globals, closure, defaults), seen, names)


def _names_in(code: CodeType) -> tuple[str, ...]:
    """Return the global and attribute names that the code uses, in nested functions too."""
    nested = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return sum(nested, code.co_names)
