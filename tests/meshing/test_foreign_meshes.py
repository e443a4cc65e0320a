"""Other projects' meshes, as they were published."""

import numpy as np
import pytest
from checks import ROOT

import femsap

FOLDER = ROOT.parent / "shared/data/meshes"

# The region of conductivity 10, the diagonal of Π and its relative tolerance. The values come from quadratic
# elements in a separate code, and for the sphere from Maxwell's formula.
MESHES = {
    "circle_in_square.mesh": ("2", [1.41354, 1.41354], 1e-3),
    "square_triquad.mesh": ("2", [1.81818, 5.5], 1e-5),
    "periodic-rve-coarse.msh": ("inclusions", [1.8608, 1.8573], 2e-3),
    "Demo_2D_RVE.inp": ("_PickedSet4", [1.38006, 1.38006], 1e-3),
    "unit_cell.msh": ("fiber", [3.3099, 1.5366, 1.5369], 5e-3),
    "cube_sphere.mesh": ("2", [1.272, 1.272, 1.272], 1e-2),
}


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the meshes are not part of this repository")
@pytest.mark.parametrize("name", MESHES)
def test_the_defaults_meet_the_reference_and_the_estimate_covers_the_error(name):
    region, reference, tolerance = MESHES[name]
    result = femsap.homogenize(FOLDER / name, conductivity={region: 10})
    assert result.converged
    assert np.diag(result.tensor) == pytest.approx(reference, rel=tolerance)
    if len(result.tensor) == 2:  # The references have too few digits to test the estimate, but a closer solve can.
        rough = femsap.homogenize(FOLDER / name, conductivity={region: 10}, rtol=1e-3)
        assert np.abs(rough.tensor - result.tensor).max() <= rough.error_estimate + result.error_estimate
