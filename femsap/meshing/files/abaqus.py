"""Reads Abaqus input files. meshio reads neither their assemblies nor most heat and plane elements."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import read_text
from .raw_mesh import Group, RawMesh

# meshio writes every triangle as R3D3, and every quadrilateral as CAX4P.
_PLANE = re.compile(r"(?:[A-Z]*C2D|CPS|CPEG?|[MR]3D|D?S|STRI|CAX(?=4P))(\d)")
_SOLID = re.compile(r"[A-Z]*C3D(\d+)")
_IGNORED = re.compile(r"T[23]D|B[23]\d|DC+1D|R2D|RB[23]D|SFM|CONN|MASS|ROTARYI|SPRING|DASHPOT|HEATCAP")
_TYPES = {
    2: {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"},
    3: {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15"}
    | {20: "hexahedron20", 27: "hexahedron27"},
}
_VTK_ORDER_27 = [*range(21), 27, 25, 24, 26, 22, 23, 21]  # after the element's number
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_SET, _MATERIAL, _BLOCK = range(3)  # Ranks of groups: names that the user chose come before the exporter's.
_MAX_INCLUDES = 100  # ends the reading of a file that includes itself


@dataclass
class _Part:
    nodes: list[Array] = field(default_factory=list)
    """Rows of a number and three coordinates."""
    elements: list[tuple[int, str, Array]] = field(default_factory=list)
    """The dimension, the type, and rows of a number and nodes."""
    sets: dict[str, Group] = field(default_factory=dict)

    def add(self, name: str, numbers: Array, rank: int) -> None:
        key = ("*" if rank == _MATERIAL else "") + name.upper()
        old = self.sets.get(key, Group((name,), numbers[:0], rank))
        self.sets[key] = old._replace(members=np.concatenate([old.members, numbers]))


def read_abaqus(text: str, folder: Path, limit: int) -> RawMesh:
    text = with_includes(text, folder, limit)
    _, *cards = re.split(r"(?m)^[ \t]*\*", re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text))
    part = model = _Part()
    parts: dict[str, _Part] = {}
    instances = {"": model}
    placements: dict[str, list[float]] = {}
    unclosed: list[str] = []
    keyword = ""
    for card in cards:
        keyword, options, body = _parse_card(card)
        if keyword in ("PART", "ASSEMBLY", "INSTANCE"):
            unclosed.append(keyword)
        if keyword == "PART":
            part = parts[options["NAME"].upper()] = _Part()
        elif keyword == "INSTANCE":
            name, source = options["NAME"].upper(), parts[options["PART"].upper()]
            part = instances[name] = _Part(list(source.nodes), list(source.elements), dict(source.sets))
            placements[name] = [float(word) for word in _words(body)]
        elif keyword in ("END PART", "END ASSEMBLY", "END INSTANCE"):
            part, unclosed = model, unclosed[:-1]
        elif keyword in _GENERATORS or (keyword == "SYSTEM" and body.strip()) or options.get("SYSTEM", "R") != "R":
            raise InputError(f"*{card.splitlines()[0]} is not read. Export the mesh with every node and element listed")
        elif not options.get("ELSET", "").startswith("gmsh:"):  # meshio's bookkeeping, which lists no elements
            _read_card(
                instances[options["INSTANCE"].upper()] if "INSTANCE" in options else part,
                keyword,
                options,
                body,
                instances,
            )
    if unclosed:
        raise InputError(f"the file is cut short: *{unclosed[-1].title()} has no *End. Export it again")
    if parts and len(instances) == 1:
        instances |= parts
    ends_in_data = keyword == "ELEMENT" or (bool(cards) and "\n" not in cards[-1] and not keyword.startswith("END"))
    closed = not ends_in_data or text.rstrip().rpartition("\n")[2].startswith("**")
    raw = _assembled([(part, placements.get(name, [])) for name, part in instances.items()], not closed)
    return replace(raw, conductivities="*Conductivity" * any(card[:12].upper() == "CONDUCTIVITY" for card in cards))


def with_includes(text: str, folder: Path, limit: int) -> str:
    """The text with every included file written out in place, up to `limit` bytes in all."""
    for _ in range(_MAX_INCLUDES):
        card = re.search(r"(?im)^[ \t]*\*(include|node|element)\s*(?=,)(.*),?\s*\binput\s*=([^,\n]*)(.*)", text)
        if not card:
            return text
        head = "" if card[1].lower() == "include" else f"*{card[1]}{card[2]}{card[4]}\n"
        included = read_text(folder / card[3].strip().strip('"'), limit - len(text))
        text = text[: card.start()] + head + included + text[card.end() :]
    raise InputError(f"there are more than {_MAX_INCLUDES} included files, or one includes itself")


def _parse_card(card: str) -> tuple[str, dict[str, str], str]:
    head, _, body = card.partition("\n")
    while head.rstrip().endswith(",") and re.match(r".*=", body):
        more, _, body = body.partition("\n")
        head += more
    keyword, *rest = head.split(",")
    pairs = (option.partition("=") for option in rest)
    return (
        " ".join(keyword.upper().split()),
        {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs},
        body,
    )


def _words(body: str) -> list[str]:
    return body.replace(",", " ").split()


def _read_card(part: _Part, keyword: str, options: dict[str, str], body: str, instances: dict[str, _Part]) -> None:
    if keyword == "NODE":
        lines = body.upper().replace("D", "E").splitlines()
        rows = [[word.strip() or "0" for word in (line + ",,,").split(",")[:4]] for line in lines if line.strip()]
        part.nodes.append(np.array(rows, float).reshape(-1, 4))
    elif keyword == "ELEMENT":
        kind, numbers = options["TYPE"].upper(), np.zeros(0, int)
        dim, match = (3, solid) if (solid := _SOLID.match(kind)) else (2, _PLANE.match(kind))
        if match and int(match[1]) in _TYPES[dim]:
            table = np.array(_words(body), int).reshape(-1, int(match[1]) + 1)
            part.elements.append(
                (dim, _TYPES[dim][int(match[1])], table[:, _VTK_ORDER_27] if match[1] == "27" else table)
            )
            numbers = table[:, 0]
        elif not _IGNORED.match(kind):
            raise InputError(f"elements of type {kind} are not read. Use a type such as DC2D4, C3D8 or C3D10")
        if "ELSET" in options:
            part.add(options["ELSET"], numbers, _BLOCK)
    elif keyword == "ELSET" and "GENERATE" in options:
        known = np.concatenate([np.zeros(0, int), *(table[:, 0] for *_, table in part.elements)])
        for line in body.strip().splitlines():
            first, last, step, *_ = [*map(int, _words(line)), 1]
            part.add(options["ELSET"], known[(known >= first) & (known <= last) & ((known - first) % step == 0)], _SET)
    elif keyword == "ELSET":
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|[^,\s]+', body)]
        part.add(options["ELSET"], np.array([word for word in words if word.isdigit()], int), _SET)
        for word in (word for word in words if not word.isdigit()):
            owner, numbers = _members(word, part, instances)
            owner.add(options["ELSET"], numbers, _SET)
    elif keyword.endswith(" SECTION") and "MATERIAL" in options:
        for owner in [part, *instances.values()] if part is instances[""] else [part]:
            if options["ELSET"].upper() in owner.sets:
                owner.add(options["MATERIAL"], owner.sets[options["ELSET"].upper()].members, _MATERIAL)


def _members(word: str, part: _Part, instances: dict[str, _Part]) -> tuple[_Part, Array]:
    """The elements that SET, INSTANCE.SET or INSTANCE.NUMBER stands for."""
    instance, _, name = word.upper().rpartition(".")
    part, name = (instances[instance], name) if instance and instance in instances else (part, word.upper())
    return part, np.array([int(name)]) if name.isdigit() else part.sets[name].members


def _moved(points: Array, placement: list[float]) -> Array:
    """Apply an instance's `placement`: a translation, then perhaps two points on an axis and an angle about it."""
    from scipy.spatial.transform import Rotation

    points = points + (placement + [0.0] * 3)[:3]
    if len(placement) < 10:
        return points
    start, axis = np.array(placement[3:6]), np.subtract(placement[6:9], placement[3:6])
    return start + Rotation.from_rotvec(placement[9] * axis / np.linalg.norm(axis), degrees=True).apply(points - start)


def _assembled(placed: list[tuple[_Part, list[float]]], open_ended: bool) -> RawMesh:
    top_dim = max((dim for part, _ in placed for dim, _, table in part.elements if len(table)), default=0)
    if not top_dim:
        raise InputError("there are no plane or solid elements: the file is cut short, or is not an Abaqus mesh")
    points, blocks, groups_by_key = np.zeros((0, 3)), list[tuple[str, Array]](), defaultdict(list)
    for part, placement in placed:
        tables = [(kind, table) for dim, kind, table in part.elements if dim == top_dim and len(table)]
        if not tables:
            continue
        nodes = np.concatenate(part.nodes)
        nodes = nodes[np.argsort(nodes[:, 0])]
        numbers, start = np.concatenate([table[:, 0] for _, table in tables]), sum(len(cells) for _, cells in blocks)
        for key, group in part.sets.items():
            groups_by_key[key].append(group._replace(members=start + np.flatnonzero(np.isin(numbers, group.members))))
        for kind, table in tables:
            if len(missing := np.setdiff1d(table[:, 1:], nodes[:, 0])):
                raise InputError(
                    f"an element has node {missing[0]}, which no *Node lists: the file is cut short or damaged"
                )
            blocks.append((kind, len(points) + np.searchsorted(nodes[:, 0], table[:, 1:])))
        points = np.vstack([points, _moved(nodes[:, 1:], placement)])
    groups = [
        same[0]._replace(members=np.concatenate([group.members for group in same])) for same in groups_by_key.values()
    ]
    return RawMesh(points, blocks, groups, open_ended)
