"""Anisotropic regions of an image, against the exact tensors of laminates."""

import h5py
import numpy as np
import pytest

import femsap
from femsap.errors import InputError


def turned(direction, along=10, across=1):
    unit = np.array(direction) / np.linalg.norm(direction)
    return across * np.eye(len(unit)) + (along - across) * np.outer(unit, unit)


def laminate(layers, normal):
    """Of equally thick layers. Partial inversion about the normal turns their law into one that averages."""

    def exchanged(matrix):
        pivot = matrix[normal, normal]
        result = matrix - np.outer(matrix[:, normal], matrix[normal]) / pivot
        result[:, normal], result[normal] = matrix[:, normal] / pivot, -matrix[normal] / pivot
        result[normal, normal] = 1 / pivot
        return result

    return exchanged(np.mean([exchanged(layer) for layer in layers], axis=0))


def test_directions_are_indexed_as_the_picture_and_point_along_x_and_y(tmp_path):
    picture = np.array([[1, 1], [1, 1], [0, 0]])
    np.save(tmp_path / "d.npy", directions := np.array([[[1, 2]] * 2, [[3, -1]] * 2, [[0, 0]] * 2]))
    exact = laminate(layers := [turned([1, 2]), turned([3, -1]), np.eye(2)], 1)
    for given in (directions, str(tmp_path / "d.npy")):
        solved = femsap.homogenize(picture, conductivity={1: [10, 1]}, orientation=given)
        assert solved.tensor == pytest.approx(exact, abs=1e-8)
        assert solved.bounds["wiener"][1] == pytest.approx(np.linalg.eigvalsh(sum(layers) / 3).max())
    with pytest.raises(InputError, match="needs method fe"):
        femsap.homogenize(picture, conductivity={1: [10, 1]}, orientation=directions, method="fd")


def test_directions_in_a_volume(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"] = np.ones((2, 2, 2), np.uint8)
        file["data_orient"] = np.float32([[1, 2, 3], [1, 0, -1]])[:, None, None] * np.ones((2, 2, 2, 1), np.float32)
    solved = femsap.homogenize(tmp_path / "a.h5", conductivity={1: [10, 1]}, orientation="data_orient")
    assert solved.tensor == pytest.approx(laminate([turned([1, 2, 3]), turned([1, 0, -1])], 2), abs=1e-5)


def test_a_matrix_and_unequal_pixels():
    solved = femsap.homogenize(np.array([[0, 1]]), conductivity={1: turned([1, 2]).tolist()}, voxel=(1, 3))
    assert solved.tensor == pytest.approx(laminate([np.eye(2), turned([1, 2])], 0), abs=1e-8)


@pytest.mark.parametrize(
    ("directions", "value", "message"),
    [
        (np.ones((2, 2, 2)), [10, 1], r"needs \(1, 2, 2\)"),
        (np.zeros((1, 2, 2)), [10, 1], "0 or no number in part of the region 1"),
        (np.ones((1, 2, 3)), [10, 1], "out of the plane"),
        (np.ones((1, 2, 2)), 10, "needs a region with two conductivities"),
        ("fibers", [10, 1], "no named arrays"),
    ],
)
def test_bad_directions(directions, value, message):
    with pytest.raises(InputError, match=message):
        femsap.homogenize(np.array([[0, 1]]), conductivity={1: value}, orientation=directions)
