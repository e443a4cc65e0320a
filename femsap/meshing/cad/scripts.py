"""Leaves out of a gmsh script what does not draw: its own meshing, which can take minutes, and its output."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_SKIPPED = re.compile(
    rb"""
    //[^\n]* | /\*.*?\*/ | "[^"]*" | '[^']*'  # Comments and strings are passed over.
    | (?<![\w.]) (?P<output> (?: Mesh | Save | Print ) \b \s* [\w("] [^;]* | Plugin \s* \(\w+\) \.Run \s* ) ;
    | (?<![\w.]) (?P<exit> Exit \b [\s\d]* ) ;
    """,
    re.VERBOSE | re.DOTALL,
)
_READS_FILES = re.compile(rb"Include|Merge|FromFile")


@contextmanager
def drawing_only(script: Path) -> Iterator[Path]:
    """The script, or a passing copy without those statements. One that reads other files must lie beside them."""
    text = script.read_bytes()
    # gmsh drops a last statement that no newline follows, and says nothing.
    drawing = _SKIPPED.sub(_replacement, text).removesuffix(b"\n") + b"\n"
    with ExitStack() as cleanup:
        # In a folder that cannot be written to, the script as it is can overwrite nothing either.
        with suppress(OSError):
            if drawing != text:
                handle, name = tempfile.mkstemp(".geo", ".", script.parent if _READS_FILES.search(text) else None)
                cleanup.callback(os.unlink, name)
                with os.fdopen(handle, "wb") as stream:
                    stream.write(drawing)
                script = Path(name)
        yield script


def _replacement(found: re.Match[bytes]) -> bytes:
    """It keeps the numbers of the lines, for gmsh's messages. Abort ends the script, where Exit would end gmsh."""
    if not found.lastgroup:
        return found[0]
    return b"Abort;" * (found.lastgroup == "exit") + b"\n" * found[0].count(b"\n")
