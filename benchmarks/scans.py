"""The time and memory for the whole tensor and both bounds of a porous scan, against one direction in TauFactor.

    python benchmarks/scans.py [EDGE ...]

The edges are 128 and 256 by default. 512 needs about 12 GB, and is compared with femsap's own 256.
Each solve runs in a process of its own, after a small one that loads the compiled code. Times on one thread are
CPU times.
"""

import json
import os
import sys
import tempfile
from pathlib import Path
from time import perf_counter, process_time

from measure import in_process, ratio_heading, ratio_row

TARGETS = {128: 1, 256: 0.4, 512: 12}
GRAIN, SOLID = 3, 0.6  # the width in voxels over which noise is smoothed, and the share that conducts


def porous(edge):
    import numpy as np
    from scipy import ndimage

    noise = np.random.default_rng(1).standard_normal((edge,) * 3, np.float32)
    ndimage.gaussian_filter(noise, GRAIN, mode="wrap", output=noise)
    return (noise < np.quantile(noise[::4], SOLID)).astype(np.uint8)


def solve(solver, path):
    """Print the CPU time, the wall time and the answer along the array's first index."""
    import numpy as np

    if solver == "taufactor":
        import taufactor
        import torch

        torch.set_num_threads(1)

        def work(scan):
            problem = taufactor.Solver(scan, device="cpu")
            problem.solve(verbose=False)
            return [float(problem.D_eff[0])]
    else:
        import femsap

        def work(scan):
            bounds = femsap.homogenize(scan, conductivity={0: 0}, boundary=solver).tensor_bounds
            return [bounds["lower"][2], bounds["upper"][2]]

        femsap.homogenize(porous(24), conductivity={0: 0}, rtol=0.5)
    scan, cpu, wall = np.load(path), process_time(), perf_counter()
    answer = work(scan)
    print(json.dumps([process_time() - cpu, perf_counter() - wall, answer]))


def measured(solver, path, threads=1):
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    _, megabytes, printed = in_process(__file__, "--solve", solver, path)
    cpu, wall, answer = json.loads(printed.splitlines()[-1])
    found = " to ".join(f"{value:.4f}" for value in answer)
    print(f"  {solver} on {threads}: {cpu:.1f} s of CPU, {wall:.1f} s on the clock, {megabytes:.0f} MB, Π_zz {found}")
    return cpu, wall, megabytes


def main(edges):
    import numpy as np

    ratio_heading()
    ours = {}
    with tempfile.TemporaryDirectory() as folder:
        for edge in sorted({*edges, *([256] if 512 in edges else [])}):
            np.save(path := Path(folder, "scan.npy"), porous(edge))
            ours[edge], wall, megabytes = measured("periodic", path)
            if edge == 512:
                ratio_row("512³", "its own 256³", (ours[512], ours[256]), TARGETS[512], megabytes)
            elif edge in edges:
                theirs, target = measured("taufactor", path)[0], TARGETS.get(edge, 1)
                ratio_row(f"{edge}³", "TauFactor", (ours[edge], theirs), target, megabytes)
                mirrored, _, megabytes = measured("mirror", path)
                ratio_row(f"{edge}³, mirrored", "TauFactor", (mirrored, theirs), target, megabytes)
                print(f"  Two threads are {wall / measured('periodic', path, 2)[1]:.2f} times as fast as one.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--solve"]:
        solve(*sys.argv[2:])
    else:
        main([int(edge) for edge in sys.argv[1:]] or [128, 256])
