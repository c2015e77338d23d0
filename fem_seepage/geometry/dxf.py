"""The lines and arcs on each layer of a DXF drawing."""

import io
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.text import read_bytes
from fem_seepage.errors import CaseError

MEGABYTES = 100
MOST_STROKES = 200_000
MOST_NESTED = 16
UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd"}


@dataclass(frozen=True)
class Curve:
    layer: str
    points: Floats
    radius: float = np.nan
    centre: tuple[float, float] = (np.nan, np.nan)
    """With `radius`, if the points lie on a circle."""


def read_dxf(path: Path) -> tuple[list[Curve], str | None]:
    """The curves of the model space, leaving out layers that are off or frozen, and the unit that it states."""
    import ezdxf
    from ezdxf import recover

    raw = read_bytes(path, MEGABYTES)
    logging.getLogger("ezdxf").addHandler(logging.NullHandler())
    try:
        document = ezdxf.readfile(path) if raw.startswith(b"AutoCAD Binary") else recover.read(io.BytesIO(raw))[0]  # type: ignore[attr-defined]
        hidden = {layer.dxf.name.lower() for layer in document.layers if layer.is_off() or layer.is_frozen()}
        curves = [curve for curve in _curves(document.modelspace(), "0", 0, [0]) if curve.layer.lower() not in hidden]
    except CaseError:
        raise
    except Exception as error:  # a reader given junk can fail in any way
        raise CaseError(
            f"{path} cannot be read as a DXF drawing ({type(error).__name__}: {str(error)[:100]})."
        ) from None
    if not curves:
        raise CaseError(f"{path} has no lines, polylines, arcs or circles in its model space.")
    points = np.concatenate([curve.points for curve in curves])
    if not np.isfinite(points).all():
        raise CaseError(f"{path} is damaged: a coordinate is not a number.")
    spans = np.ptp(points, axis=0)
    axes = [0, 1] if spans[:2].min() > 1e-7 * spans.max() else [0, 2] if spans[0] > spans[1] else [1, 2]
    flat = [
        Curve(each.layer, each.points[:, axes], each.radius, tuple(np.append(each.centre, np.nan)[axes]))
        for each in curves
    ]
    return flat, UNITS.get(document.header.get("$INSUNITS", 0))


def _curves(entities: Iterable[Any], inherited: str, depth: int, count: list[int]) -> Iterator[Curve]:
    from ezdxf.path import make_path

    if depth > MOST_NESTED:
        raise CaseError(f"geometry.path: blocks are nested more than {MOST_NESTED} deep, the limit.")
    for entity in entities:
        kind = entity.dxftype()
        layer = inherited if entity.dxf.get("layer", "0") == "0" else entity.dxf.layer
        count[0] += 1
        if count[0] > MOST_STROKES:
            raise CaseError(f"geometry.path: the drawing has more than {MOST_STROKES:,} pieces, the limit.")
        if kind == "INSERT" and entity.mcount > 1:
            yield from _curves(entity.multi_insert(), layer, depth + 1, count)
        elif kind in ("INSERT", "LWPOLYLINE", "POLYLINE"):
            yield from _curves(entity.virtual_entities(), layer, depth + 1, count)
        elif kind == "LINE":
            yield Curve(layer, np.array([entity.dxf.start.xyz, entity.dxf.end.xyz]))
        elif kind in ("ARC", "CIRCLE"):
            start = entity.dxf.start_angle if kind == "ARC" else 0
            sweep = (entity.dxf.end_angle - start) % 360 or 360 if kind == "ARC" else 360
            angles = start + np.linspace(0, sweep, 1 + int(np.ceil(sweep / 11.25 - 1e-9)))
            points = np.array([point.xyz for point in entity.vertices(angles)])
            yield Curve(layer, points, abs(entity.dxf.radius), entity.ocs().to_wcs(entity.dxf.center).xyz)
        elif kind in ("SPLINE", "ELLIPSE"):
            path = make_path(entity)
            size = np.ptp([point.xyz for point in path.control_vertices()], axis=0).max()
            yield Curve(layer, np.array([point.xyz for point in path.flattening(2e-4 * size)]))
