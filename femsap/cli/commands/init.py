"""femsap init"""

from ..options import CaseName


def init(name: CaseName) -> None:
    """Print a case file to edit, with each key's meaning and unit.

    For example: femsap init maple > mine.toml
    """
    from ...case import load_case

    print(load_case(name).to_toml(), end="")
