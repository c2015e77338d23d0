"""Add rows of nodes under the ground, so that a long section can be fine in depth without being fine along it."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from fem_seepage.arrays import Floats, Ints, Mask, flags, least, norm
from fem_seepage.meshing.delaunay import flip
from fem_seepage.meshing.mesh import NEXT, Mesh
from fem_seepage.meshing.refine import split


def add_rows(mesh: Mesh, stretch: Floats, under: Mask, depths: Floats) -> Mesh:
    """A column of nodes at these depths below each node of the chosen facets, where the mesh is coarser."""
    facets = mesh.facets
    tops = np.unique(facets.nodes[under])
    inward = np.zeros(mesh.points.shape)
    np.add.at(inward, facets.nodes[under], -facets.normal[under, None])
    inward = inward[tops] / norm(inward[tops])[:, None]
    width = least(facets.nodes[under], facets.length[under, None], len(mesh.points))[tops]
    # Near a corner the columns crowd together. Each stops once the rows are as far apart as it is wide.
    spacing = np.diff(depths, prepend=0)
    column, row = np.nonzero(spacing < 0.8 * width[:, None])
    points, spacing = mesh.points[tops[column]] + depths[row, None] * inward[column], spacing[row]
    if not len(points):
        return mesh

    lines = shapely.STRtree(shapely.linestrings(mesh.points[mesh.lines]))
    gap = lines.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]
    clear = ((gap > 0.4 * spacing) | (gap < 1e-9 * mesh.span)) & (KDTree(mesh.points).query(points)[0] > 0.4 * spacing)
    points, spacing = points[clear], spacing[clear]
    near = KDTree(points).query_ball_point(points, 0.4 * spacing)
    points = points[[min(others) == index for index, others in enumerate(near)]]
    # In a random order, the number of triangles that can take a point doubles in each round.
    return _insert(mesh, stretch, np.random.default_rng(0).permutation(points))


def _insert(mesh: Mesh, stretch: Floats, points: Floats) -> Mesh:
    while len(points):
        tree = shapely.STRtree(shapely.polygons(mesh.vertices))
        point, triangle = tree.query(shapely.points(points), "dwithin", distance=1e-10 * mesh.span)
        if not len(point):
            break
        first = least(triangle, point, len(mesh.triangles))[triangle] == point
        waiting = flags(point[~first], len(points))
        ready = np.unique(point, return_index=True)[1]
        ready = ready[~waiting[point[ready]]]
        mesh, points = flip(_place(mesh, triangle[ready], points[point[ready]]), stretch), points[waiting]
    return mesh


def _place(mesh: Mesh, triangles: Ints, points: Floats) -> Mesh:
    """No two of the points share a triangle."""
    weights = mesh.weights(triangles, points)
    side = (weights.argmin(axis=1) + 1) % 3
    height = weights.min(axis=1) * 2 * mesh.areas[triangles] / norm(mesh.steps[triangles, side])
    on_edge = height <= 1e-10 * mesh.span
    edge_nodes = mesh.edges.nodes[mesh.edges.of_triangle[triangles, side][on_edge]]

    inner = triangles[~on_edge]
    corners, new = mesh.triangles[inner], len(mesh.points) + np.arange(len(inner))
    fans = np.stack([corners, corners[:, NEXT], np.broadcast_to(new[:, None], corners.shape)], axis=-1)
    kept = ~flags(inner, len(mesh.triangles))
    mesh = replace(
        mesh,
        points=np.concatenate([mesh.points, points[~on_edge]]),
        triangles=np.concatenate([mesh.triangles[kept], fans.reshape(-1, 3)]),
        soil=np.concatenate([mesh.soil[kept], mesh.soil[inner].repeat(3)]),
    )
    edges = mesh.edges.find(edge_nodes)
    return split(mesh, flags(edges, len(mesh.edges.keys)), at=points[on_edge][np.argsort(edges)])[0]
