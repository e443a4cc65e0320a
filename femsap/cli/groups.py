"""Groups of options, which Typer lacks, so that commands need not each list the ones that they share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Any, NamedTuple


class Group(NamedTuple):
    """As `Annotated[T, Group(parse)]`, a parameter stands for the options of `parse`, and gets what that returns."""

    parse: Callable[..., Any]


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it, with a parameter for each option."""
    options: list[Parameter] = []
    parsers = {}
    for name, parameter in signature(command).parameters.items():
        match getattr(parameter.annotation, "__metadata__", ()):
            case [Group(parse)]:
                parsers[name] = parse
                options += signature(parse).parameters.values()
            case _:
                options.append(parameter)

    @wraps(command)
    def expanded(**values: Any) -> None:
        for name, parse in parsers.items():
            values[name] = parse(**{option: values.pop(option) for option in signature(parse).parameters})
        command(**values)

    flat = signature(command).replace(parameters=[option.replace(kind=Parameter.KEYWORD_ONLY) for option in options])
    expanded.__signature__ = flat  # type: ignore[attr-defined]
    expanded.__annotations__ = {option.name: option.annotation for option in options}
    return expanded
