"""Compiling a subroutine no further than its callers need, which saves a third of a first run.

numba optimises each function and makes machine code of it, and then does both again in every
caller. This uses numba's private parts, so it serves only the releases that it was tried with.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class SubroutineCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # Callers find a function by its entry point, which must be a built-in of its own.
        result = super().compile_extra(function)._replace(entry_point=[].append)
        self.state.targetctx.insert_user_function(
            result.entry_point, result.fndesc, [result.library]
        )
        return result
