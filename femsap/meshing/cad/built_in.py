"""Redraws the bodies of gmsh's built-in kernel in OpenCASCADE, which alone can cut them and save them as data.

The two kernels mean different things by a spline or a curved surface, so these are copied by their points.
"""

from collections.abc import Callable
from itertools import pairwise
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..connectivity import components
from .snapshot import Labels, Snapshot

_DEGREE = 9  # of the Bézier pieces
_ACCURACY = 1e-10  # of the model's size: how closely the pieces follow the original
_MAX_SPANS = {1: 1000, 2: 60}  # along a curve, and along each side of a surface


class Curve(NamedTuple):
    kind: str
    ends: list[int]
    controls: Array
    """Between the ends: nothing for a line, the middle of an arc, or else the control points of Bézier pieces."""


class Surface(NamedTuple):
    curves: list[int]
    """In order around each of its loops, and negative where a curve runs the other way."""
    patches: list[Array]
    """The grid of control points of each part. A flat surface has none."""


class Tracing(NamedTuple):
    """The entities by their tags, with lengths in `unit`."""

    unit: float
    points: dict[int, Array]
    curves: dict[int, Curve]
    surfaces: dict[int, Surface]
    volumes: dict[int, list[int]]


def trace(model: Any, dim: int, numbers: list[int]) -> Tracing:
    """Read the bodies with these numbers from `gmsh.model`."""

    def boundaries(dim: int, tags: Any) -> dict[int, list[int]]:
        return {tag: [t for _, t in model.getBoundary([(dim, tag)], combined=False, oriented=dim == 2)] for tag in tags}

    def members(entities: dict[int, list[int]]) -> list[int]:
        return sorted({abs(tag) for tags in entities.values() for tag in tags})

    volumes = boundaries(3, numbers if dim == 3 else [])
    outlines = boundaries(2, members(volumes) or numbers)
    ends = boundaries(1, members(outlines))
    for tag in outlines:
        if model.getType(2, tag).startswith("Discrete"):
            raise InputError(f"surface {tag} is a mesh, and has no true shape. Mesh the cell, and give that mesh")
    unit = float(np.ptp(np.reshape([model.getBoundingBox(1, tag) for tag in ends], (-1, 3)), axis=0).max())

    def values(dim: int, tag: int) -> Callable[[Array], Array]:
        low, high = model.getParametrizationBounds(dim, tag)
        return lambda shares: model.getValue(dim, tag, (low + shares * (high - low)).ravel()).reshape(-1, 3) / unit

    curves = {}
    for tag, pair in ends.items():
        kind, along = model.getType(1, tag), values(1, tag)
        if kind in ("Line", "Circle"):
            curves[tag] = Curve(kind, pair, along(np.array([0.5]))[: kind == "Circle"])
        else:
            curves[tag] = Curve(kind, pair, _control_points(along, 1, f"curve {tag}")[1:-1])
    surfaces = {}
    for tag, outline in outlines.items():
        flat = model.getType(2, tag) == "Plane" or _is_flat(values(2, tag))
        parts = [] if flat else _four_sided(values(2, tag), len(outline))
        surfaces[tag] = Surface(outline, [_control_points(part, 2, f"surface {tag}") for part in parts])
    points = {tag: model.getValue(0, tag, []) / unit for tag in members(ends)}
    # A closed B-spline does not pass through the point at which it is said to start.
    points |= {pair[0]: values(1, tag)(np.zeros(1))[0] for tag, pair in ends.items() if pair[0] == pair[-1]}
    return Tracing(unit, points, curves, surfaces, volumes)


def _on_grid(values: Callable[[Array], Array], axes: list[Array]) -> Array:
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return values(grid.reshape(-1, len(axes))).reshape(*grid.shape[:-1], 3)


def _four_sided(values: Callable[[Array], Array], sides: int) -> list[Callable[[Array], Array]]:
    """A surface as parts over the unit square. One with three sides is split in three, as a pole would mesh badly.

    A three-sided surface takes up only the half v ≤ u of its parameters, unless it was swept and so has a pole already.
    """
    square = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    corners = values(square)
    if sides != 3 or np.abs(corners - np.roll(corners, 1, axis=0)).max(axis=1).min() < _ACCURACY:
        return [values]

    def part(a: Array, b: Array, c: Array) -> Callable[[Array], Array]:
        return lambda at: values(a + at @ [b - a, c - a] / 2 + at.prod(axis=1)[:, None] * (2 * a - b - c) / 6)

    return [part(*np.roll(square[:3], turn, axis=0)) for turn in range(3)]


def _is_flat(values: Callable[[Array], Array]) -> bool:
    points = _on_grid(values, [np.linspace(0, 1, 12)] * 2).reshape(-1, 3)
    return np.linalg.matrix_rank(points - points[0], _ACCURACY) < 3


def _control_points(values: Callable[[Array], Array], dim: int, name: str) -> Array:
    """Of the fewest equal Bézier spans that follow a curve or a surface. A spline's spans are found as they are."""
    nodes = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2  # Every second one is fitted; the rest check.
    bernstein = np.transpose([comb(_DEGREE, k) * nodes**k * (1 - nodes) ** (_DEGREE - k) for k in range(_DEGREE + 1)])
    fit = np.linalg.inv(bernstein[::2])
    axes = []
    for axis in range(dim):
        for spans in range(1, _MAX_SPANS[dim] + 1):
            shares = (np.arange(spans)[:, None] + nodes) / spans
            samples = np.moveaxis(
                _on_grid(values, [shares.ravel() if i == axis else nodes for i in range(dim)]), axis, 0
            )
            samples = samples.reshape(spans, len(nodes), -1)
            if np.abs(bernstein @ fit @ samples[:, ::2] - samples).max() < _ACCURACY:
                break
        else:
            raise InputError(f"{name} is too intricate to copy from gmsh's built-in kernel. Draw it with OpenCASCADE")
        axes.append(np.append(shares[:, :-1:2], 1))
    controls = _on_grid(values, axes)
    for axis in range(dim):
        rows = np.moveaxis(controls, axis, 0)
        for start in range(0, len(rows) - 1, _DEGREE):
            rows[start : start + _DEGREE + 1] = np.tensordot(fit, rows[start : start + _DEGREE + 1], 1)
    return controls


def redraw(gmsh: Any, tracing: Tracing, labels: Labels, sides: Labels = ()) -> Snapshot:
    gmsh.clear()
    occ = gmsh.model.occ
    points = {tag: occ.addPoint(*point) for tag, point in tracing.points.items()}
    curves = {tag: _add_curve(occ, curve, points) for tag, curve in tracing.curves.items()}
    faces = {tag: _add_surface(occ, surface, tracing, curves) for tag, surface in tracing.surfaces.items()}
    if tracing.volumes:
        bodies = {tag: _add_volume(occ, tag, tracing, faces) for tag in tracing.volumes}
    elif any(surface.patches for surface in tracing.surfaces.values()):
        raise InputError("the geometry has curved surfaces, but no volume. Add one, or draw in a coordinate plane")
    else:
        bodies = {tag: face for tag, (face,) in faces.items()}
    occ.synchronize()
    parts = faces if tracing.volumes else curves
    sides = tuple((names, tuple(part for tag in tags for part in parts.get(tag, []))) for names, tags in sides)
    return Snapshot.of_model(gmsh, 3 if tracing.volumes else 2, bodies, labels, tracing.unit, sides)


def _add_curve(occ: Any, curve: Curve, points: dict[int, int]) -> list[int]:
    """The tags of its pieces."""
    tags = [points[curve.ends[0]], *(occ.addPoint(*point) for point in curve.controls), points[curve.ends[-1]]]
    if curve.kind == "Line":
        return [occ.addLine(*tags)]
    if curve.kind == "Circle":
        pieces, joints = [occ.addCircleArc(*tags, center=False)], tags[::2]
    else:
        pieces = [occ.addBezier(tags[start : end + 1]) for start, end in pairwise(range(0, len(tags), _DEGREE))]
        joints = tags[::_DEGREE]
    occ.remove([(0, tag) for tag in tags if tag not in joints])
    return pieces


def _add_surface(occ: Any, surface: Surface, tracing: Tracing, curves: dict[int, list[int]]) -> list[int]:
    """The tags of its parts. In the built-in kernel, only flat surfaces are trimmed."""
    if surface.patches:
        return [_add_patch(occ, controls) for controls in surface.patches]
    loops = [
        occ.addCurveLoop([piece for signed in loop for piece in curves[abs(signed)][:: np.sign(signed)]])
        for loop in _loops(surface.curves, tracing.curves)
    ]
    return [occ.addPlaneSurface(loops)]


def _add_patch(occ: Any, controls: Array) -> int:
    tags = [occ.addPoint(*point) for point in controls.swapaxes(0, 1).reshape(-1, 3)]
    options: dict[str, Any] = {}
    for axis, count in zip("UV", controls.shape, strict=False):
        spans = count // _DEGREE
        options[f"degree{axis}"], options[f"knots{axis}"] = _DEGREE, np.linspace(0, 1, spans + 1)
        options[f"multiplicities{axis}"] = [_DEGREE + 1, *[_DEGREE] * (spans - 1), _DEGREE + 1]
    patch = occ.addBSplineSurface(tags, len(controls), **options)
    occ.remove([(0, tag) for tag in tags])
    return patch


def _add_volume(occ: Any, number: int, tracing: Tracing, faces: dict[int, list[int]]) -> int:
    shells = [[part for face in shell for part in faces[face]] for shell in _shells(tracing.volumes[number], tracing)]
    tag = occ.addVolume([occ.addSurfaceLoop(shell, sewing=True) for shell in shells])
    if sum(map(len, occ.getSurfaceLoops(tag)[1])) != sum(map(len, shells)) or occ.getMass(3, tag) <= 0:
        raise InputError(f"the surfaces of volume {number} do not close. Complete them, or draw it with OpenCASCADE")
    return tag


def _loops(outline: list[int], curves: dict[int, Curve]) -> list[list[int]]:
    """Split a surface's curves into its loops. The outer one comes first."""
    loops: list[list[int]] = []
    start = end = None
    for signed in outline:
        ends = curves[abs(signed)].ends[:: np.sign(signed)]
        if start == end:
            loops.append([])
            start = ends[0]
        loops[-1].append(signed)
        end = ends[-1]
    return loops


def _shells(faces: list[int], tracing: Tracing) -> list[list[int]]:
    """Split a volume's surfaces into those that hang together."""
    curves = [np.abs(tracing.surfaces[face].curves) for face in faces]
    pairs = np.array([(own[0], other) for own in curves for other in own])
    shell = components(pairs, pairs.max() + 1)[[own[0] for own in curves]]
    return [np.array(faces)[shell == number].tolist() for number in dict.fromkeys(shell)]
