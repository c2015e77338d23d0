"""Short vectors for kernels, which the processor holds in registers and works on at once (SIMD).

A vector is one group of four floats, or two. It has `+`, `-` and `*`, with another of its length or a float on the
right, and an index gives a lane. The functions here say what each operation means; in a kernel, `simd.llvm` puts
instructions in their place. Nothing there checks bounds.
"""

import numpy as np

from fem_seepage.arrays import Floats

Vector = Floats


def aligned_zeros(size: int) -> Floats:
    """An array in which no vector straddles two cache lines. Not for use in a kernel."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size]


def load4(array: Floats, at: int) -> Vector:
    """Vector number `at` of a flat array of vectors of four."""
    return array[4 * at : 4 * at + 4].copy()


def load8(array: Floats, at: int) -> Vector:
    return array[8 * at : 8 * at + 8].copy()


def store(array: Floats, at: int, vector: Vector) -> None:
    array[len(vector) * at : len(vector) * (at + 1)] = vector


def take4(array: Floats, at: int) -> Vector:
    """Load, and leave zeros."""
    vector = load4(array, at)
    store(array, at, np.zeros(4))
    return vector


def take8(array: Floats, at: int) -> Vector:
    vector = load8(array, at)
    store(array, at, np.zeros(8))
    return vector


def twice(vector: Vector) -> Vector:
    """Two groups from one."""
    return np.tile(vector, 2)


def swapped(vector: Vector) -> Vector:
    """Two groups in the other order."""
    return np.roll(vector, 4)


def spread(vector: Vector, lane: int) -> Vector:
    """Each group filled with one of its lanes."""
    return np.repeat(vector[lane::4], 4)


def before(vector: Vector, lane: int) -> Vector:
    """The lanes of each group that come before `lane`, with zeros for the rest."""
    return np.where(np.arange(len(vector)) % 4 < lane, vector, 0.0)


def after(vector: Vector, lane: int) -> Vector:
    return np.where(np.arange(len(vector)) % 4 > lane, vector, 0.0)


def transposed(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, ...]:
    """The columns of the 4 by 4 matrix with these rows, for each group."""
    return tuple(np.reshape([a, b, c, d], (4, -1, 4)).T.reshape(4, -1))
