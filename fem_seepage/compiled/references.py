"""Named tuples as kernels get them: the address of a table that says where each field is.

numba would pass every array in a tuple as seven or more arguments, at each call and in each subroutine. With some
eighty arrays, that is most of the time to compile and to call a kernel.
"""

import ctypes
import struct
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T", bound=tuple[Any, ...])


class Layout:
    """Of a table. Each field has a name, its first word, and what it holds. Equal layouts are one object."""

    def __init__(self, name: str, fields: tuple[tuple[str, int, Any], ...]) -> None:
        self.name, self.fields = name, fields

    @cached_property
    def numba_type(self) -> Any:
        from fem_seepage.compiled.numba_extensions import reference_type

        return reference_type(self)


_layout = cache(Layout)


def _address(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError, BufferError):  # that is three times as quick, but not for every array
        return int(array.ctypes.data)


class Table:
    """Words of eight bytes: for an array, its address, its shape and any strides; for a named tuple or a bound
    kernel, the address of its own table; and for a number or a plain tuple of floats, the values."""

    address: int
    holds: Any

    def __init__(self, name: str, items: Iterable[tuple[str, Any]]) -> None:
        self._kept, words, codes, fields = list[Any](), list[Any](), "", []
        for key, given in items:
            first, code, value = len(words), "q", Reference(given) if is_named_tuple(given) else given
            if isinstance(value, np.ndarray):
                contiguous = value.flags.c_contiguous
                words += (_address(value), *value.shape, *(() if contiguous else value.strides))
                holds: Any = (value.dtype, value.ndim, contiguous)
            elif isinstance(value, Table):
                words.append(value.address)
                holds = value.holds
            elif isinstance(value, tuple):
                words += value
                code, holds = "d", len(value)
            else:
                words.append(value)
                code, holds = ("d", float) if isinstance(value, float) else ("q", int)
            codes += code * (len(words) - first)
            fields.append((key, first, holds))
            self._kept.append(value)
        self._words = (ctypes.c_int64 * len(words)).from_buffer_copy(struct.pack(codes, *words))
        self.address, self.holds = ctypes.addressof(self._words), _layout(name, tuple(fields))


class Reference(Table):
    def __init__(self, target: Any) -> None:
        self._target, fields = target, target._asdict()
        super().__init__(type(target).__name__, fields.items())
        vars(self).update(fields)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target, name)

    def __iter__(self) -> Iterator[Any]:
        yield from self._target

    def __reduce__(self) -> tuple[Any, ...]:
        return Reference, (self._target,)

    @cached_property
    def _numba_type_(self) -> Any:
        return self.holds.numba_type


class Bound(Table):
    """A kernel with all its arguments, which another kernel runs by `call`.

    It is called by its address, so the caller is compiled once, whichever kernel it is given and whatever that reads.
    """

    def __init__(self, kernel: Any, *arguments: Any) -> None:
        self._kernel, self._arguments = kernel, arguments
        super().__init__("Bound", ((str(index), each) for index, each in enumerate([0, *arguments])))
        self._words[0], self.holds = kernel.entry_point(self.holds)


def call(bound: Bound) -> Any:
    return cast(Callable[..., Any], bound._kernel)(*bound._arguments)


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and type(value) is not tuple


def by_reference(target: T) -> T:
    """Make the table once, for a tuple that goes to kernels many times. Its fields are read as the tuple's are."""
    return cast(T, Reference(target))
