"""Refuses a scan that the machine's memory cannot hold, before anything is allocated."""

import math
import sys
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ...files import size_text

SOLVE_BYTES = 100  # for each voxel, at the peak of a solve
_FILE_COPIES = 3  # of a file that is decoded in memory: as it is stored, unpacked, and as arrays
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> int:
    """In bytes: the physical memory, or less if a container or `ulimit -v` says so."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    if sys.platform == "linux":
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def check_file_memory(name: str, size: float) -> None:
    """For a file that is read whole, and has this many bytes, as it is stored or once unpacked."""
    if _FILE_COPIES * size > (memory := machine_memory()):
        raise InputError(
            f"{name} holds {size_text(size)} and takes {_FILE_COPIES} times that to read, over the limit of this "
            f"machine's {size_text(memory)} of memory. Save it with only the arrays that are needed"
        )


def check_memory(name: str, counts: tuple[int, ...], bytes_per_voxel: float = SOLVE_BYTES) -> None:
    """`counts` has the voxels along x, y and z."""
    needed, memory = math.prod(counts) * bytes_per_voxel, machine_memory()
    if needed > memory:
        dim = len(counts)
        edge = int((memory / bytes_per_voxel) ** (1 / dim))
        raise InputError(
            f"{name} has {' × '.join(map(str, counts))} {'pixels' if dim == 2 else 'voxels'}, which at "
            f"{bytes_per_voxel:g} bytes each need {size_text(needed)} of memory, over the limit of this machine's "
            f"{size_text(memory)}. Crop it or scale it down to about {edge}{'²' if dim == 2 else '³'}, or use a "
            "larger machine"
        )
