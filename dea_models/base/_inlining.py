"""Helpers that are compiled only as parts of kernels. This relies on numba's private parts.

numba turns every function into machine code, together with all that it calls, and does so again
for each constant that it is called with. Nothing calls a helper's own machine code, since a kernel
inlines it. Leaving that code out saves two fifths of the time to compile the simplex.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _InstructionsOnly(JITCodeLibrary):
    """A helper's LLVM instructions, which the kernel that takes them will optimise and assemble."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Translated(NamedTuple):
    """What a kernel needs of a helper. The rest would only slow the garbage collector."""

    signature: Any
    description: Any
    library: _InstructionsOnly


def register_helper(function: Callable[..., Any], options: dict[str, object]) -> None:
    """Let kernels call a function, by position. It is translated once for each set of types."""
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = True

    @cache
    def translated(arg_types: tuple[types.Type, ...]) -> _Translated:
        target = cpu_target.target_context
        result = compiler.compile_extra(
            cpu_target.typing_context,
            target,
            function,
            arg_types,
            return_type=None,
            flags=flags,
            locals={},
            library=_InstructionsOnly(target.codegen(), function.__name__),
        )
        return _Translated(result.signature, result.fndesc, result.library)

    class Signature(AbstractTemplate):
        key = function

        def generic(self, arg_types: tuple[types.Type, ...], keywords: Any) -> Any:
            return translated(tuple(map(types.unliteral, arg_types))).signature

    infer_global(function, types.Function(Signature))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        helper = translated(signature.args)
        context.add_linking_libs([helper.library])
        return context.call_internal(builder, helper.description, signature, args)
