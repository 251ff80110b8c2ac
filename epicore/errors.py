"""Errors that a user can mend, and the wording that they share."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 25


class EpicoreError(Exception):
    """A mistake in a user's files or arguments. Its message is complete without a traceback."""


def listing(names: Iterable[object], conjunction: str = "and") -> str:
    """Join names as a sentence would: `a`, `b` and `c`."""
    quoted = [f"`{name}`" for name in names]
    if len(quoted) > _MOST_LISTED:
        quoted[_MOST_LISTED:] = [f"{len(quoted) - _MOST_LISTED} more"]
    if len(quoted) < 2:
        return "".join(quoted)
    return f"{', '.join(quoted[:-1])} {conjunction} {quoted[-1]}"


def near_match(name: object, known: Iterable[str]) -> str | None:
    by_case = {candidate.casefold(): candidate for candidate in sorted(known, reverse=True)}
    matches = difflib.get_close_matches(str(name).casefold(), by_case, n=1)
    return by_case[matches[0]] if matches else None


def unknown(what: str, name: object, known: Iterable[str], *, list_all: bool = False) -> str:
    """Say that a name is unknown, and offer the nearest one or else the choices."""
    choices = sorted(set(known))
    match = near_match(name, choices)
    message = f"unknown {what} `{name}`"
    if match:
        message += f": did you mean `{match}`?"
    if list_all or not match:
        message += " " if match else ". "
        message += f"The choices are {listing(choices)}." if choices else "There are none to choose from."
    return message


def count(number: int, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("dy") else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"
