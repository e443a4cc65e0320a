"""Warnings of what would change the flow of heat in Abaqus, and is not followed here."""

import re
from collections import defaultdict
from collections.abc import Iterator

from .assembly import Assembly, among
from .cards import IGNORED, Card, label

_HEAT_ELEMENT = re.compile(r"D[CS].*|.*T")


def stored_conductivities(cards: list[Card]) -> str:
    """The keyword under which the file has conductivities, or empty."""
    for card in cards:
        thermal = card.keyword == "User Material" and label(card.parameters.get("Type", "")).startswith("T")
        if thermal or card.keyword == "Conductivity":
            return f"*{card.keyword}"
    return ""


def ignored_cards(cards: list[Card]) -> Iterator[str]:
    keywords_by_effect = defaultdict(list)
    for keyword in dict.fromkeys(card.keyword for card in cards if card.keyword in IGNORED):
        keywords_by_effect[IGNORED[keyword]].append(f"*{keyword}")
    for effect, keywords in keywords_by_effect.items():
        yield f"{' and '.join(keywords)} {'is' if len(keywords) == 1 else 'are'} ignored: {effect}"
    for card in cards:
        if card.keyword == "Conductivity" and (kind := label(card.parameters.get("Type", "")))[:1] not in ("", "I"):
            yield f"*Conductivity, type={kind} is ignored: each region conducts alike in all directions"
        if "Composite" in card.parameters:
            yield f"the layers of *{card.keyword}, composite are ignored: each element is of one material"


def ignored_elements(assembly: Assembly) -> Iterator[str]:
    """Elements of lower dimension that conduct, unlike those that only mark a boundary, and unequal thicknesses."""
    with_section, thicknesses = defaultdict(list), set()
    for card, key, members in assembly.sections():
        for owner, numbers in members:
            with_section[owner or key].append(numbers)
        if assembly.dim == 2 and len(assembly.cells(key, members)):
            thicknesses.add(_thickness(card))
    if len(thicknesses) > 1:
        yield "the sections' unequal thicknesses are ignored. Multiply each region's conductivity by its thickness"
    for key, scope in assembly.scopes.items():
        for lot in (lot for lot in scope.elements if lot.dim < assembly.dim and len(lot.table)):
            has_section = any(among(lot.table[:, 0], numbers).any() for numbers in with_section[key])
            if has_section or _HEAT_ELEMENT.fullmatch(lot.abaqus_type):
                yield (
                    f"the {lot.abaqus_type} elements are ignored: in a {assembly.dim}D cell they have no volume. "
                    "If they conduct, mesh their thickness"
                )


def _thickness(section: Card) -> float | str:
    """The first entry below a section, which is 1 if it is left out. It may also be a name."""
    entry = section.body.strip().partition("\n")[0].partition(",")[0].strip() or "1"
    try:
        return float(entry)
    except ValueError:
        return entry
