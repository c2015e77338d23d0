"""numba's compiler, with shortcuts that save it time on these kernels. Its own contexts are left as they are."""

import copy
import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from numba import types
from numba.core import cgutils, compiler, config, registry
from numba.core.codegen import JITCodeLibrary
from numba.core.typing import templates
from numba.extending import lower_builtin

_RESOLVED: dict[tuple[Any, ...], Any] = {}


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        typing, target = self.state.typingctx, self.state.targetctx
        self.state.typingctx, self.state.targetctx = copy.copy(typing), copy.copy(target)
        self.state.typingctx.resolve_function_type = partial(_resolve, typing)
        self.state.targetctx.get_function = partial(_implementation, target)


OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Compiler}
"""Of a kernel. Division by zero gives inf or NaN, as it does in arrays."""


def _resolve(typing: Any, function: Any, arguments: Any, named: Any) -> Any:
    """numba searches its templates again for each operator, in each round of inference."""
    if named:
        return typing.resolve_function_type(function, arguments, named)
    if (key := (function, *arguments)) not in _RESOLVED:
        _RESOLVED[key] = typing.resolve_function_type(function, arguments, named)
    return _RESOLVED[key]


def _implementation(target: Any, function: Any, signature: Any, *more: Any, **named: Any) -> Any:
    """An entry of an array is read or written with no test for a negative index, which would double the code."""
    operation = getattr(function, "typing_key", function)
    if operation in (operator.getitem, operator.setitem) and isinstance(array := signature.args[0], types.Array):
        index = signature.args[1]
        kinds = list(index) if isinstance(index, types.BaseTuple) else [index]
        whole = len(kinds) == array.ndim and all(isinstance(each, types.Integer) for each in kinds)
        if whole and array.layout == "C" and isinstance(array.dtype, types.Number | types.Boolean):
            return partial(_entry, target, signature, kinds)
    return target.get_function(function, signature, *more, **named)


def _entry(target: Any, signature: Any, kinds: list[Any], builder: Any, values: Any, _: Any = None) -> Any:
    array, index, *written = values
    kind, position = signature.args[0], target.data_model_manager[signature.args[0]].get_field_position
    indices, offset = (
        cgutils.unpack_tuple(builder, index) if isinstance(signature.args[1], types.BaseTuple) else [index],
        None,
    )
    for axis, (given, its_kind) in enumerate(zip(indices, kinds, strict=True)):
        along, length = (
            target.cast(builder, given, its_kind, types.intp),
            builder.extract_value(array, [position("shape"), axis]),
        )
        if config.BOUNDSCHECK:
            cgutils.do_boundscheck(target, builder, along, length, axis)
        offset = builder.add(builder.mul(offset, length), along) if axis else along
    address = builder.gep(builder.extract_value(array, position("data")), [offset], inbounds=True)
    if not written:
        return target.unpack_value(builder, kind.dtype, address)
    value = target.cast(builder, written[0], signature.args[2], kind.dtype)
    return target.pack_value(builder, kind.dtype, value, address)


class _Unoptimised(JITCodeLibrary):  # type: ignore[misc]
    """numba would optimise a subroutine and make machine code of it, and again in each caller, at every depth."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register_subroutine(function: Callable[..., Any]) -> None:
    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
        flags.error_model, flags.nrt = "numpy", False
        library = _Unoptimised(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library, _Compiler)

    class Call(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            return compiled(tuple(types.unliteral(each) for each in arguments)).signature

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = compiled(tuple(signature.args))
        context.add_linking_libs([found.library])
        return context.call_internal(builder, found.fndesc, signature, values)

    templates.infer_global(function)(Call)
    lower_builtin(function, types.VarArg(types.Any))(lowered)
