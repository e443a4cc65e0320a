"""Refuses features too fine for the mesher, which would drop them without a word."""

import numpy as np

from ....errors import InputError
from ....meshing.cad.periodic import FINEST
from ...geometry import Cell, Sample
from ...geometry.boundaries import CONTACT, region_finder, shape_boundary
from ...geometry.conductivity import as_matrices, principal_range
from ...geometry.shapes import Circle, Cylinder, Polytope, Quadric, Sphere

_NEARBY = 1e-3  # of an edge: periodic images this near to the cell can form a gap with a shape inside it
_SPACING = {2: 1 / 128, 3: 1 / 24}  # of the points on the boundaries from which thin layers are sought
_DEPTHS = FINEST / 2.0 ** np.arange(22)  # at which a layer's thickness is measured, down to CONTACT
_MAX_LAYER_EFFECT = 1e-4  # relative, in Π: a layer that matters less is taken for the rounding of shapes that touch


def check_feature_sizes(cell: Cell) -> None:
    """Refuse tiny shapes, and tiny gaps between circles or spheres. The cell must have unit volume."""
    for number, shape in enumerate(cell.inclusions, 1):
        if isinstance(shape, Quadric):
            width = np.linalg.norm(shape.semi_axes, axis=1).min()
        elif isinstance(shape, Polytope):
            width = np.linalg.norm(shape.corners - np.roll(shape.corners, 1, axis=0), axis=1).min()
        if width < FINEST:
            raise InputError(
                f"inclusion {number} has a radius or side of only {width:.1e} of the cell's size, under the "
                f"limit of {FINEST:g}; check its units, or leave it out"
            )
    balls = [(index, shape) for index, shape in cell.copies(_NEARBY) if isinstance(shape, Circle | Sphere)]
    centers, radii = (
        np.array([ball.center for _, ball in balls]),
        np.array([ball.radius for _, ball in balls]),
    )
    for i in range(len(balls) - 1):
        distances = np.linalg.norm(centers[i + 1 :] - centers[i], axis=1)
        gaps = np.abs([distances - radii[i + 1 :] - radii[i], distances - np.abs(radii[i + 1 :] - radii[i])])
        if len(narrow := np.argwhere((gaps > CONTACT) & (gaps < FINEST))):
            side, j = narrow[0]
            raise InputError(
                f"inclusions {balls[i][0] + 1} and {balls[i + 1 + j][0] + 1}, or their periodic images, miss "
                f"touching by {gaps[side, j]:.1e} of the cell's size, under the limit of {FINEST:g}; make them "
                "touch exactly, or change a radius a little"
            )


def lost_layer_error(cell: Cell) -> float:
    """The relative error in Π from layers too thin to mesh, between shapes that all but touch along a side.

    A layer that would matter is refused. The cell must have unit volume.
    """
    shapes = [shape for shape in cell.inclusions if not isinstance(shape, Circle | Sphere)]
    if isinstance(cell, Sample):  # A slanted rod has no period there along which to search.
        shapes = [
            shape for shape in shapes if not isinstance(shape, Cylinder) or np.count_nonzero(shape.direction) == 1
        ]
    if not shapes:
        return 0.0
    region_at, inverse = region_finder(cell), np.linalg.inv(cell.vectors)
    materials, spacing = cell.materials, _SPACING[cell.dim]
    least, most = principal_range(as_matrices(cell.names, cell.conductivities, cell.dim))
    points, normals, regions = shape_boundary(cell, shapes, region_at, spacing)
    error = 0.0
    for directions, (own, behind) in (normals, regions.T), (-normals, regions.T[::-1]):
        thin = materials[region_at(cell.within((points + FINEST * directions) @ inverse))] != materials[own]
        # A lone point lies where a curved shape touches a side, which is no layer.
        thin[1:] &= thin[:-1] & (np.linalg.norm(np.diff(points, axis=0), axis=1) < 2 * spacing)
        if not len(thin := 1 + np.flatnonzero(thin[1:])):
            continue
        probes = (points[thin] + _DEPTHS[:, None, None] * directions[thin]).reshape(-1, cell.dim)
        beyond = materials[region_at(cell.within(probes @ inverse))].reshape(len(_DEPTHS), -1) != materials[own[thin]]
        thickness = _DEPTHS[beyond.sum(axis=0) - 1]
        poorest = np.minimum(least[behind[thin]], least[least > 0].min())
        with np.errstate(divide="ignore", invalid="ignore"):
            effects = thickness * np.fmax(most.max() / least[own[thin]], most[own[thin]] / poorest)
        if effects.max() > _MAX_LAYER_EFFECT:
            names = [cell.names[region] for region in regions[thin[effects.argmax()]]]
            raise InputError(
                f"where {names[0]} meets {names[1]}, a layer or gap is too thin to mesh: at most "
                f"{thickness[effects.argmax()]:.0e} of the cell's size, and the limit is {FINEST:g}. Make the shapes "
                "touch exactly or overlap, or widen it"
            )
        error += 2 * effects.sum() * spacing ** (cell.dim - 1)  # Each point stands for up to two spacings.
    return error
