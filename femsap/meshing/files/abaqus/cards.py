"""Splits an input file into cards: a keyword line, and the data lines below it.

On a keyword line Abaqus ignores case and blanks, and takes any unique beginning of a keyword or a parameter.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ....errors import InputError
from ....files import read_text

_PERFECT_CONTACT = "elements that touch are in perfect contact, and no heat crosses a gap"
_NO_RADIATION = "no heat crosses a gap or a hole"
_NO_REINFORCEMENT = "the reinforcement is no part of the cell"
# The keywords that would change the flow of heat, and what femsap does instead.
IGNORED = {
    "Gap Conductance": _PERFECT_CONTACT,
    "Contact": _PERFECT_CONTACT,
    "Contact Pair": _PERFECT_CONTACT,
    "Gap Radiation": _NO_RADIATION,
    "Cavity Definition": _NO_RADIATION,
    "Embedded Element": "embedded elements are not joined to their host",
    "Rebar": _NO_REINFORCEMENT,
    "Rebar Layer": _NO_REINFORCEMENT,
    "Model Change": "every element stays in the cell",
    "Imperfection": "the nodes stay where *Node puts them",
    "Nodal Thickness": "every element is equally thick",
    "Mass Flow Rate": "no heat is carried by flow",
    "Element Progressive Activation": "every element is in the cell",
}
# These change nothing where the surfaces touch. *Equation is left out: in a cell it states periodicity.
TIES = ("Tie", "MPC")
SECTIONS = ("Solid Section", "Shell Section", "Shell General Section", "Membrane Section", "Beam Section")
GENERATORS = ("Ngen", "Nfill", "Ncopy", "Nmap", "Elgen", "Elcopy", "Import", "Symmetric Model Generation")
_PARAMETERS = {
    "Include": ("Input",),
    "Part": ("Name",),
    "Assembly": ("Name",),
    "Instance": ("Name", "Part"),
    "Node": ("Input", "System", "File", "Nset"),
    "Nset": ("Nset", "Elset", "Generate", "Instance", "Input", "Internal"),
    "Surface": ("Name", "Type"),
    "Element": ("Type", "Elset", "Input", "File"),
    "Elset": ("Elset", "Generate", "Instance", "Input", "Internal"),
    "Conductivity": ("Type",),
    "User Material": ("Type",),
} | dict.fromkeys(SECTIONS, ("Elset", "Material", "Composite"))
_OTHER_KEYWORDS = ("End Part", "End Assembly", "End Instance", "System", *GENERATORS, *IGNORED, *TIES)
_OTHER_KEYWORDS += ("End", "Gap", "Mass")  # These begin other keywords, but are whole.
# A keyword line that ends in a comma goes on in the next, unless that is data: many exporters leave a stray comma.
_KEYWORD_LINE = re.compile(
    r"^[ \t]*\*(?!\*)((?:.*,[ \t]*\n(?=[^*\n]*=|[ \t]*(?:gen|int|uns)[a-z]*[ \t]*(?:,|$)))*.*)", re.M | re.I
)
_MAX_INCLUDES = 100  # ends the reading of a file that includes itself


class Card(NamedTuple):
    keyword: str
    """Spelled out as the manual does, if it is one that matters here."""
    parameters: dict[str, str]
    """Their values as they were written, with any quotes."""
    body: str = ""

    def required(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise InputError(f"a line *{self.keyword} lacks {parameter.lower()}=. Add it, or export the file again")
        return self.parameters[parameter]

    def rows(self, width: int) -> list[list[float]]:
        """The first numbers on each data line. One that is left out is 0."""
        lines = re.sub(r"[ \t]", "", self.body).upper().replace("D", "E").split()
        return [[float(word or 0) for word in (line + "," * width).split(",")[:width]] for line in lines]


def read_cards(text: str) -> list[Card]:
    _, *parts = _KEYWORD_LINE.split(re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text))
    return [_card(line)._replace(body=body) for line, body in zip(parts[::2], parts[1::2], strict=True)]


def with_includes(text: str, folder: Path, limit: int) -> str:
    """The text with every included file written out in place, up to `limit` bytes in all."""
    sizes = [len(text)]

    def expand(line: re.Match[str]) -> str:
        card = _card(line[1])
        if "Input" not in card.parameters:
            return line[0]
        if len(sizes) > _MAX_INCLUDES:
            raise InputError(f"there are more than {_MAX_INCLUDES} included files, or one includes itself")
        included = read_text(folder / card.parameters.pop("Input").strip('"').replace("\\", "/"), limit - sum(sizes))
        sizes.append(len(included))
        others = "".join(f", {name}={value}" for name, value in card.parameters.items())
        head = "" if card.keyword == "Include" else f"*{card.keyword}{others}\n"
        return head + _KEYWORD_LINE.sub(expand, included)

    return _KEYWORD_LINE.sub(expand, text)


def fields(text: str) -> list[str]:
    """What lies between commas and line ends. A comma within quotes parts nothing."""
    return [field.strip() for field in re.findall(r'(?:"[^"\n]*"|[^,\n])+', text) if field.strip()]


def squeezed(name: str) -> str:
    """Without its quotes, and without the blanks outside them."""
    return re.sub(r'"([^"]*)"|\s', lambda match: match[1] or "", name)


def label(name: str) -> str:
    """The form in which Abaqus compares names."""
    return squeezed(name).upper()


def _card(line: str) -> Card:
    written, *rest = fields(line) or [""]
    keyword = _spelled_out(written, _PARAMETERS) or _spelled_out(written, _OTHER_KEYWORDS) or label(written)
    pairs = (field.partition("=") for field in rest)
    known = _PARAMETERS.get(keyword, ())
    return Card(keyword, {_spelled_out(name, known) or label(name): value.strip() for name, _, value in pairs})


def _spelled_out(written: str, known: Iterable[str]) -> str:
    """The known word that `written` stands for, or empty."""
    start = label(written)
    matches = sorted((word for word in known if start and label(word).startswith(start)), key=len)
    if not all(label(word).startswith(label(matches[0])) for word in matches):
        raise InputError(f"{written.strip()!r} on a keyword line may stand for {' or '.join(matches)}. Spell it out")
    return matches[0] if matches else ""
