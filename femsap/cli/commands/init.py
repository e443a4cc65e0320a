"""femsap init"""

from ..options import CaseName


def init(name: CaseName) -> None:
    """Print a complete case file, with meanings and units."""
    from ...case import load_case

    print(load_case(name).to_toml(), end="")
