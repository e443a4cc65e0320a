"""`read_abaqus`: from the text of an input file to a mesh."""

from dataclasses import replace
from pathlib import Path

from ..limits import check_element_count
from ..raw_mesh import RawMesh
from .assembly import Assembly
from .boundaries import read_boundaries
from .cards import TIES, read_cards, with_includes
from .cautions import ignored_cards, ignored_elements, stored_conductivities
from .groups import with_groups
from .model import read_model


def read_abaqus(text: str, folder: Path, limit: int) -> RawMesh:
    text = with_includes(text, folder, limit)
    cards = read_cards(text)
    # Abaqus states no count, so count the elements' lines.
    bodies = [card.body.strip() for card in cards if card.keyword == "Element"]
    check_element_count(sum(1 + body.count("\n") - body.count(",\n") for body in bodies))
    assembly = Assembly(read_model(cards))
    raw = with_groups(assembly.mesh(), assembly)
    last = cards[-1]
    ends_in_data = last.keyword == "Element" or not (last.body or last.keyword.upper().startswith("END"))
    return replace(
        raw,
        boundaries=lambda: read_boundaries(cards, assembly),
        open_ended=ends_in_data and not text.rstrip().rpartition("\n")[2].startswith("**"),
        conductivities=stored_conductivities(cards),
        ties=next((f"*{card.keyword}" for card in cards if card.keyword in TIES), ""),
        cautions=list(dict.fromkeys([*ignored_cards(cards), *ignored_elements(assembly)])),
    )
