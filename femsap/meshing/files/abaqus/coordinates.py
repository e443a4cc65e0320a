"""Where nodes are: in local and cylindrical systems, and in instances that are moved and turned."""

from dataclasses import dataclass, field

import numpy as np

from ....arrays import Array
from ....errors import InputError
from .cards import Card, fields, label


@dataclass(frozen=True)
class Placement:
    """A rigid motion, by where it takes the origin and the axes."""

    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))
    """As rows."""

    def apply(self, points: Array) -> Array:
        return self.origin + points @ self.axes


def instance_placement(card: Card) -> Placement:
    """A line with a translation, then one with two points on an axis and a right-handed angle about it, in degrees."""
    from scipy.spatial.transform import Rotation

    rows = np.array(card.rows(7)).reshape(-1, 7)
    if len(rows) == 1 and len(fields(card.body)) > 3:  # a rotation alone
        rows = np.vstack([np.zeros(7), rows])
    shift = rows[0, :3] if len(rows) else np.zeros(3)
    if len(rows) < 2 or not rows[1, 6]:
        return Placement(shift)
    start, end, angle = rows[1, :3], rows[1, 3:6], rows[1, 6]
    axes = Rotation.from_rotvec(angle * _direction(end - start, card), degrees=True).apply(np.eye(3))
    return Placement(start + (shift - start) @ axes, axes)


def local_system(card: Card) -> Placement:
    """*System gives the origin, perhaps a point on the x axis, and perhaps below them a point in the xy plane."""
    rows = np.array(card.rows(6)).reshape(-1, 6)
    if len(fields(card.body)) <= 3:
        return Placement(rows[0, :3]) if len(rows) else Placement()
    origin, along = rows[0, :3], rows[0, 3:] - rows[0, :3]
    z = _direction(np.cross(along, rows[1, :3] - origin), card) if len(rows) > 1 else np.eye(3)[2]
    y = _direction(np.cross(z, along), card)
    return Placement(origin, np.array([np.cross(y, z), y, z]))


def node_table(card: Card, system: Placement) -> Array:
    """Rows of a number and three global coordinates."""
    table = np.array(card.rows(4)).reshape(-1, 4)
    kind = label(card.parameters.get("System", ""))[:1] or "R"
    if kind == "C":
        radius, angle = table[:, 1], np.radians(table[:, 2])
        table[:, 1:3] = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    elif kind != "R":
        raise InputError(f"*Node, system={kind} is not read. Export the nodes in rectangular coordinates")
    table[:, 1:] = system.apply(table[:, 1:])
    return table


def _direction(vector: Array, card: Card) -> Array:
    if not vector.any():
        raise InputError(f"the points below *{card.keyword} define no axis. Set them apart")
    return vector / np.linalg.norm(vector)
