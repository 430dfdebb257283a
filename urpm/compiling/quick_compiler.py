"""A quicker compiler for numba, which compiles each kernel's code only once.

Numba optimises every function together with all its callees and turns that into machine code, so
a function five calls deep is compiled six times. Here one that only kernels call stays as LLVM's
intermediate code, until a kernel that Python calls takes it in.
"""

import functools
from types import SimpleNamespace
from typing import Any

import numba

from urpm.runs.progress import COMPILING

_PRIVATE_PARTS = "_optimize_functions", "_ensure_finalized", "_get_module_for_linking"


@functools.cache
def quick_compiler_class(*, is_entry: bool) -> Any:
    """Return a compiler class, to give numba as its `pipeline_class`.

    `is_entry` is true for a kernel that Python calls, which needs machine code of its own. An
    AttributeError is raised if numba lacks a private part that the class uses.
    """
    plain_library: Any = numba.core.codegen.JITCodeLibrary
    plain_compiler: Any = numba.core.compiler.Compiler
    for name in _PRIVATE_PARTS:
        getattr(plain_library, name)

    class EntryLibrary(plain_library):  # type: ignore[misc]
        """The code of a kernel that Python calls, linked with that of all its callees."""

        def _optimize_functions(self, module: Any) -> None:
            """Skip optimising each function alone, as the passes over the whole module do it."""
            module.data_layout = self._codegen._data_layout

        def finalize(self) -> None:
            self._linking_libraries = self.with_callees([])[1:]
            super().finalize()

        def with_callees(self, libraries: list[Any]) -> list[Any]:
            """Put this library and all that it calls at the front of `libraries`, and return those.

            Callers come first, since LLVM drops a function that it gets before any call.
            """
            for callee in self._linking_libraries:
                if callee not in libraries and getattr(callee, "is_unlinked", False):
                    callee.with_callees(libraries)
                elif callee not in libraries:
                    libraries.insert(0, callee)
            libraries.insert(0, self)
            return libraries

    class CalleeLibrary(EntryLibrary):
        """The code of a kernel that only kernels call, which stays as intermediate code."""

        is_unlinked = True

        @property
        def codegen(self) -> Any:
            """The code generator or, once the library is final, a stand-in that does nothing.

            With no machine code, there is no address at which numba could note the environment.
            """
            return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

        def finalize(self) -> None:
            self._finalized = True

    class QuickCompiler(plain_compiler):  # type: ignore[misc]
        """Numba's compiler with one of the libraries above, and a count of what it compiles."""

        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            library = EntryLibrary if is_entry else CalleeLibrary
            self.state.library = library(self.state.targetctx.codegen(), "kernel")
            self.state.library.enable_object_caching()

        def compile_extra(self, function: Any) -> Any:
            COMPILING.under_way += 1
            try:
                return super().compile_extra(function)
            finally:
                COMPILING.under_way -= 1
                COMPILING.done += 1

    return QuickCompiler
