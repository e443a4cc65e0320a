"""Takes a `Snapshot` of a pygmsh geometry or a CAD file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError, SolverError
from ...files import reading, size_text
from ..messages import warn
from ..session import GmshMissing, Result, require, with_gmsh
from .built_in import redraw, trace
from .scripts import drawing_only
from .snapshot import Labels, Snapshot
from .step_units import is_step, step_units

CAD_SUFFIXES = (".geo", ".geo_unrolled", ".step", ".stp", ".brep")
_FILE_LIMIT = 50e6  # bytes
_MAX_BODIES = {2: 5000, 3: 500}  # keeps the time of cutting and meshing within reason

_Group = tuple[int, tuple[str, ...], list[int]]  # a physical group's dimension, names and entities


def is_cad(source: Any) -> bool:
    """Whether `take_snapshot` takes it."""
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in CAD_SUFFIXES
    return isinstance(source, Snapshot) or hasattr(source, "_PHYSICAL_QUEUE")


def take_snapshot(source: Any) -> Snapshot:
    """Of a pygmsh geometry inside its `with` block, which is left as it is, or of the CAD file at a path."""
    if isinstance(source, Snapshot):
        return source
    if not isinstance(source, str | os.PathLike):
        return _of_pygmsh(source)
    if not is_step(source):
        return with_cad_file(_of_file, source)
    snapshot, has_one_unit = with_cad_file(_of_step, source)
    if not has_one_unit:
        warn(
            f"the parts of {source} have different units, so all are converted to millimetres. "
            "Give any resistance for lengths in millimetres"
        )
    return snapshot


def with_cad_file(job: Callable[..., Result], source: str | os.PathLike, *arguments: Any) -> Result:
    """`job(gmsh, path, *arguments)` in a second process, with errors that name the file."""
    with reading(source) as path, path.open("rb") as stream:
        if path.stat().st_size > _FILE_LIMIT:
            raise InputError(f"{source} is larger than the limit of {size_text(_FILE_LIMIT)}. Simplify the geometry")
        if not stream.read(1):
            raise InputError(f"{source} is empty")
    try:  # A script can end its process, and OpenCASCADE prints as it reads.
        with drawing_only(path) if path.suffix.lower() == ".geo" else nullcontext(path) as drawing:
            return with_gmsh(job, str(drawing.absolute()), *arguments, apart=True)
    except InputError as error:
        raise InputError(f"{source}: {error}".replace(drawing.name, path.name)) from None
    except GmshMissing:
        raise
    except SolverError as error:
        raise InputError(f"{source}: {error}. Export it again, or if it is a script, remove any Exit") from None


def _of_pygmsh(geometry: Any) -> Snapshot:
    gmsh = require("gmsh")
    if not gmsh.isInitialized():
        raise InputError("the pygmsh geometry is closed, and gmsh has forgotten it. Pass it inside its `with` block")
    # pygmsh hands its labels to gmsh only when it meshes, and gmsh then numbers them in this order.
    queued = [
        (entities[0].dim, _names(label, number), [entity._id for entity in entities])
        for number, (entities, label) in enumerate(geometry._PHYSICAL_QUEUE, 1)
    ]
    known = {names[0] for _, names, _ in queued}
    groups = queued + [group for group in _physical_groups(gmsh) if group[1][0] not in known]
    with _quiet(gmsh), _synchronized(gmsh, geometry.env):
        if geometry.env is gmsh.model.occ:
            return _of_occ(gmsh, groups)
        dim, numbers, labels = _bodies(gmsh.model, groups)
        tracing = trace(gmsh.model, dim, numbers)
    return with_gmsh(redraw, tracing, labels, _labels(groups, dim - 1))


def merge(gmsh: Any, path: str, step_unit: str = "MM") -> None:
    """A STEP file is converted to `step_unit`."""
    gmsh.option.setString("Geometry.OCCTargetUnit", step_unit)  # OpenCASCADE would keep what an earlier script has set.
    gmsh.option.setNumber("General.NoPopup", 1)  # A script's questions take their default answers.
    try:
        gmsh.merge(path)
    except Exception as error:
        raise InputError(f"gmsh cannot read it ({error}). Correct it, or export it again") from None


def _of_step(gmsh: Any, path: str) -> tuple[Snapshot, bool]:
    """With the file's own numbers as its lengths, if it has one unit, and whether it has."""
    units = step_units(path) or {1.0}
    own = units.pop() if (has_one_unit := len(units) == 1) else 1.0
    # In millimetres, a cell of a few nanometres would be blurred by OpenCASCADE's tolerance.
    name, millimetres = ("MM", 1.0) if own >= 1 else ("UM", 1e-3)
    return replace(_of_file(gmsh, path, name), unit=millimetres / own), has_one_unit


def _of_file(gmsh: Any, path: str, step_unit: str = "MM") -> Snapshot:
    merge(gmsh, path, step_unit)
    groups = _physical_groups(gmsh)
    dim, numbers, labels = _bodies(gmsh.model, groups)
    drawn_by_occ = set(numbers) & {tag for _, tag in gmsh.model.occ.getEntities(dim)}
    if len(drawn_by_occ) == len(numbers):
        return _of_occ(gmsh, groups)
    if drawn_by_occ:
        raise InputError('its bodies come from both of gmsh\'s kernels. Start it with SetFactory("OpenCASCADE");')
    return redraw(gmsh, trace(gmsh.model, dim, numbers), labels, _labels(groups, dim - 1))


def _of_occ(gmsh: Any, groups: list[_Group]) -> Snapshot:
    dim, numbers, labels = _bodies(gmsh.model.occ, groups)
    return Snapshot.of_model(gmsh, dim, {number: number for number in numbers}, labels, sides=_labels(groups, dim - 1))


def _names(label: str | None, number: int) -> tuple[str, ...]:
    return (label, str(number)) if label else (str(number),)


def _physical_groups(gmsh: Any) -> list[_Group]:
    model = gmsh.model
    return [
        (dim, _names(model.getPhysicalName(dim, tag), tag), model.getEntitiesForPhysicalGroup(dim, tag).tolist())
        for dim, tag in model.getPhysicalGroups()
    ]


def _labels(groups: list[_Group], dim: int) -> Labels:
    return tuple((names, tuple(map(int, members))) for group_dim, names, members in groups if group_dim == dim)


def physical_labels(gmsh: Any, dim: int) -> Labels:
    return _labels(_physical_groups(gmsh), dim)


def find_bodies(model: Any) -> tuple[int, list[int]]:
    """The model's dimension, and the numbers of its bodies."""
    dim = 3 if model.getEntities(3) else 2
    numbers = sorted(tag for _, tag in model.getEntities(dim))
    if not numbers:
        raise InputError("the geometry has no surface or volume. Draw one, such as a rectangle or a box")
    if len(numbers) > _MAX_BODIES[dim]:
        raise InputError(f"{len(numbers)} bodies are over the limit of {_MAX_BODIES[dim]} in {dim}D")
    return dim, numbers


def _bodies(model: Any, groups: list[_Group]) -> tuple[int, list[int], Labels]:
    """The model's dimension, the numbers of its bodies, and the groups of those."""
    dim, numbers = find_bodies(model)
    labels = _labels(groups, dim)
    for names, members in labels:
        if gone := set(members) - set(numbers):
            raise InputError(
                f"the label {names[0]!r} is on body {min(gone)}, which no longer exists. A boolean operation "
                "replaces its bodies, so label those that it returns"
            )
    return dim, numbers, labels


@contextmanager
def _quiet(gmsh: Any) -> Iterator[None]:
    terminal = gmsh.option.getNumber("General.Terminal")
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield
    finally:
        gmsh.option.setNumber("General.Terminal", terminal)


@contextmanager
def _synchronized(gmsh: Any, kernel: Any) -> Iterator[None]:
    """A kernel can be read only through gmsh's model, so lend its new entities to that."""
    before = set(gmsh.model.getEntities())
    try:
        kernel.synchronize()
        yield
    finally:
        gmsh.model.removeEntities(sorted(set(gmsh.model.getEntities()) - before, reverse=True))
