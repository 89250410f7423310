"""Types of command-line options."""

import argparse
from collections.abc import Callable, Collection


def positive(text: str) -> int:
    """A whole number above zero."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def some_of(choices: Collection[str]) -> Callable[[str], list[str]]:
    """Parses a comma-separated selection, or `all`."""

    def parse(text: str) -> list[str]:
        names = list(choices) if text == "all" else text.split(",")
        for name in names:
            if name not in choices:
                raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(choices)}")
        return list(dict.fromkeys(names))

    return parse
