"""Teaches numba the operations of `simd`, as LLVM's vector instructions.

LLVM maps them to whatever registers the processor has. Its own vectoriser gains nothing on loops as short as four.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from fem_seepage import simd

_INDEX = ir.IntType(32)
_FUSED = ("contract",)
"""A product and a sum may be rounded once. NaN and infinity keep their meaning."""


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        self.lanes, self.llvm = lanes, ir.VectorType(ir.DoubleType(), lanes)
        super().__init__(f"Vector{lanes}")


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def _define(function: Any, takes: tuple[Any, ...], gives: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """`gives` finds the type of the result from those of the arguments; `emit` takes a builder and their values."""

    def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
        given = [each for each in (a, b, c, d) if each is not None]
        flat = all(each == types.float64[::1] for each in given if isinstance(each, types.Array))
        return gives(*given) if flat and len(given) == len(takes) and all(map(isinstance, given, takes)) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def plain(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            return context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value

        result = emit(builder, *map(plain, signature.args, values))
        if isinstance(result, tuple):
            return context.make_tuple(builder, signature.return_type, result)
        return context.get_dummy_value() if signature.return_type == types.none else result

    type_callable(function)(lambda context: typer)
    lower_builtin(function, *takes)(lower)


def _indices(lanes: Iterable[int]) -> Any:
    listed = list(lanes)
    return ir.Constant(ir.VectorType(_INDEX, len(listed)), listed)


def _filled(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _indices([0] * lanes))


def _address(builder: Any, data: Any, at: Any, lanes: int) -> Any:
    return builder.bitcast(builder.gep(data, [builder.mul(at, at.type(lanes))]), _Vector(lanes).llvm.as_pointer())


def _store(builder: Any, data: Any, at: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, at, vector.type.count), align=8)


def _define_load(function: Any, lanes: int, clear: bool) -> None:
    def emit(builder: Any, data: Any, at: Any) -> Any:
        vector = builder.load(_address(builder, data, at, lanes), align=8)
        if clear:
            _store(builder, data, at, vector.type(None))
        return vector

    _define(function, (types.Array, types.Integer), lambda *_: _Vector(lanes), emit)


def _define_arithmetic(functions: Iterable[Any], instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(
            a, b if b.type == a.type else _filled(builder, b, a.type.count), "", _FUSED
        )

    for function in functions:
        _define(function, (_Vector, _Vector), lambda a, b: a if a == b else None, emit)
        _define(function, (_Vector, types.Float), _like_first, emit)


def _define_mask(function: Any, comparison: str) -> None:
    def emit(builder: Any, vector: Any, lane: Any) -> Any:
        lanes = vector.type.count
        limit = _filled(builder, builder.trunc(lane, _INDEX), lanes)
        kept = builder.icmp_signed(comparison, _indices(each % 4 for each in range(lanes)), limit)
        return builder.select(kept, vector, vector.type(None))

    _define(function, (_Vector, types.Integer), _like_first, emit)


def _define_shuffle(function: Any, lanes: int, chosen: list[int]) -> None:
    def emit(builder: Any, vector: Any) -> Any:
        return builder.shuffle_vector(vector, vector, _indices(chosen))

    _define(function, (_Vector,), lambda vector: _Vector(len(chosen)) if vector.lanes == lanes else None, emit)


def _like_first(first: Any, *_: Any) -> Any:
    return first


def _spread(builder: Any, vector: Any, lane: Any) -> Any:
    """A shuffle needs constant indices. LLVM reduces this to one once it has unrolled the loop over `lane`."""
    lanes = range(vector.type.count)
    choices = [builder.shuffle_vector(vector, vector, _indices(i // 4 * 4 + k for i in lanes)) for k in range(4)]
    result = choices[0]
    for k in range(1, 4):
        result = builder.select(builder.icmp_signed("==", lane, lane.type(k)), choices[k], result)
    return result


def _transposed(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, ...]:
    lanes = a.type.count

    def mixed(x: Any, y: Any, *chosen: int) -> Any:
        return builder.shuffle_vector(x, y, _indices(group + each for group in range(0, lanes, 4) for each in chosen))

    pairs = [[mixed(x, y, k, lanes + k, k + 2, lanes + k + 2) for x, y in ((a, b), (c, d))] for k in (0, 1)]
    return tuple(mixed(x, y, k, k + 1, lanes + k, lanes + k + 1) for k in (0, 2) for x, y in pairs)


_define_load(simd.load4, 4, clear=False)
_define_load(simd.load8, 8, clear=False)
_define_load(simd.take4, 4, clear=True)
_define_load(simd.take8, 8, clear=True)
_define(simd.store, (types.Array, types.Integer, _Vector), lambda *_: types.none, _store)
_define_arithmetic((operator.add, operator.iadd), "fadd")
_define_arithmetic((operator.sub, operator.isub), "fsub")
_define_arithmetic((operator.mul, operator.imul), "fmul")
_define(operator.getitem, (_Vector, types.Integer), lambda *_: types.float64, ir.IRBuilder.extract_element)
_define_shuffle(simd.twice, 4, [0, 1, 2, 3, 0, 1, 2, 3])
_define_shuffle(simd.swapped, 8, [4, 5, 6, 7, 0, 1, 2, 3])
_define(simd.spread, (_Vector, types.Integer), _like_first, _spread)
_define_mask(simd.before, "<")
_define_mask(simd.after, ">")
_define(simd.transposed, (_Vector,) * 4, lambda a, *_: types.UniTuple(a, 4), _transposed)
