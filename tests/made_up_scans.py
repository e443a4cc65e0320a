"""Small made-up scans, as arrays of conductivities."""

import numpy as np
from scipy import ndimage

from femsap.cell.voxels.bounds.lower import lower_bound
from femsap.cell.voxels.bounds.medium import Medium
from femsap.cell.voxels.bounds.upper import upper_bound
from femsap.cell.voxels.grid import Grid


def grid_bounds(conductivity, widths=None, mirrored=False, tolerance=1e-4):
    """The lower and the upper tensor on these very voxels, indexed [x, y(, z)]."""
    medium = Medium(Grid(conductivity, widths or [np.ones(count) for count in conductivity.shape]), None, mirrored)
    lower, spans, _ = lower_bound(medium, tolerance)
    return lower, upper_bound(medium, spans, tolerance)[0]


def blobs(shape, share, width=2.0):
    """True on this share of smoothed noise."""
    noise = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(shape), width, mode="wrap")
    return noise < np.quantile(noise, share)


def noise(shape, values):
    return np.random.default_rng(1).choice(np.array(values, float), shape)


def fibres(size, count):
    """Rods two or three voxels thick."""
    random, axes = np.random.default_rng(1), np.zeros((size,) * 3, bool)
    for start, direction in zip(random.random((count, 3)) * size, random.standard_normal((count, 3)), strict=True):
        points = start + np.linspace(0, size, 4 * size)[:, None] * direction / np.linalg.norm(direction)
        axes[tuple(points.astype(int).T % size)] = True
    return ndimage.binary_dilation(axes)


def cracks(shape):
    """True on winding sheets, one voxel thick."""
    inside = blobs(shape, 0.5, 4.0)
    return inside & ~ndimage.binary_erosion(inside) & blobs(shape[::-1], 0.85, 3.0).T


SCANS = {
    "porous": lambda: 1.0 * blobs((31, 32, 29), 0.6),
    "barely connected": lambda: 1.0 * blobs((30, 30, 30), 0.22, 1.5),
    "contrast": lambda: np.where(blobs((24, 25, 26), 0.3), 1000.0, 1),
    "fibres": lambda: 1.0 * fibres(32, 30),
    "cracks": lambda: 1.0 * ~cracks((28, 28, 28)),
    "noise": lambda: noise((13, 17, 19), [0, 0, 1, 30]),
    "porous 2D": lambda: 1.0 * blobs((127, 150), 0.7),
    "contrast 2D": lambda: np.where(blobs((128, 128), 0.5), 1000.0, 1),
}
