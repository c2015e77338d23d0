"""Copy nested tuples of arrays, so that the compiled loop can keep to the same addresses."""

from typing import Any, TypeVar, cast

import numpy as np

from fem_seepage.compiled import by_reference

T = TypeVar("T")


def copied(source: T) -> T:
    if isinstance(source, np.ndarray):
        return cast(T, source.copy())
    tuple_like: Any = source
    return by_reference(tuple_like._make(map(copied, tuple_like))) if hasattr(source, "_fields") else source


def copy_into(target: Any, source: Any) -> bool:
    """False, and unfinished, if the two differ in a shape or in a plain number."""
    if isinstance(source, np.ndarray):
        if fits := bool(source.shape == target.shape):
            target[...] = source
        return fits
    return all(map(copy_into, target, source)) if hasattr(source, "_fields") else bool(source == target)
