"""Teach numba to read a `Reference`, and to call a `Bound` kernel."""

import hashlib
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

from fem_seepage.compiled.references import Layout, call

_WORD = ir.IntType(64)


class ReferenceType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, tuple[int, Any]]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


class BoundType(ReferenceType):
    def __init__(self, fields: dict[str, tuple[int, Any]], returns: Any) -> None:
        self.returns = returns
        super().__init__(f"Bound_{returns}", fields)


def reference_type(layout: Layout) -> ReferenceType:
    return ReferenceType(layout.name, {name: (first, _type_of(holds)) for name, first, holds in layout.fields})


def entry_point(dispatcher: Any, arguments: Layout) -> tuple[int, BoundType]:
    fields = arguments.numba_type.fields
    dispatcher.compile(signature := tuple(kind for _, kind in fields.values())[1:])
    found = dispatcher.overloads[signature]
    # To the caller, a reference is a plain address.
    plain = {
        name: (at, types.voidptr if isinstance(kind, ReferenceType) else kind) for name, (at, kind) in fields.items()
    }
    return found.library.get_pointer_to_function(found.fndesc.llvm_func_name), BoundType(
        plain, found.signature.return_type
    )


def _type_of(holds: Any) -> Any:
    if isinstance(holds, Layout):
        return holds.numba_type
    if isinstance(holds, BoundType):
        return holds
    if isinstance(holds, tuple):
        return types.Array(from_dtype(holds[0]), holds[1], "C" if holds[2] else "A")
    return {float: types.float64, int: types.int64}.get(holds) or types.UniTuple(types.float64, holds)


@register_model(BoundType)
@register_model(ReferenceType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: ReferenceType) -> None:
        super().__init__(manager, reference, _WORD.as_pointer())


@unbox(ReferenceType)  # type: ignore[untyped-decorator]
def _unbox(_: ReferenceType, reference: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(reference, "address")
    table = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(table)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = ReferenceType

    def generic_resolve(self, reference: ReferenceType, name: str) -> Any:
        return reference.fields[name][1] if name in reference.fields else None


@lower_getattr_generic(ReferenceType)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: ReferenceType, table: Any, name: str) -> Any:
    first, field = reference.fields[name]

    def word(index: int, kind: Any = _WORD) -> Any:
        loaded = builder.load(builder.bitcast(builder.gep(table, [_WORD(first + index)]), kind.as_pointer()))
        # The table never changes, so these loads may be moved out of loops.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(field, types.UniTuple):
        return context.make_tuple(builder, field, [word(index, ir.DoubleType()) for index in range(field.count)])
    if not isinstance(field, types.Array):
        return word(0, context.get_value_type(field))
    item = context.get_data_type(field.dtype)
    size, shape = _WORD(context.get_abi_sizeof(item)), [word(1 + axis) for axis in range(field.ndim)]
    strides = [size]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    if field.layout != "C":
        strides = [word(1 + field.ndim + axis) for axis in range(field.ndim)]
    model, entries = context.data_model_manager[field], reduce(builder.mul, shape)
    array = model.get_value_type()(None)
    for part, value in {"nitems": entries, "itemsize": size, "data": word(0, item.as_pointer())}.items():
        array = builder.insert_value(array, value, model.get_field_position(part))
    for part, values in {"shape": shape, "strides": strides}.items():
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(part), axis])
    return array


@type_callable(call)  # type: ignore[untyped-decorator]
def _type_call(_: Any) -> Callable[[Any], Any]:
    return lambda bound: getattr(bound, "returns", None)


@lower_builtin(call, BoundType)  # type: ignore[untyped-decorator]
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bound = signature.args[0]
    address, *arguments = (_read_field(context, builder, bound, values[0], name) for name in bound.fields)
    kinds = [kind for _, kind in bound.fields.values()][1:]
    function = builder.inttoptr(address, context.call_conv.get_function_type(bound.returns, kinds).as_pointer())
    status, result = context.call_conv.call_function(builder, function, bound.returns, kinds, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result
