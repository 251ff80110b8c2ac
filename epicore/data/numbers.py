"""Counts as people write them. The decimal mark is decided for a whole column, and never guessed."""

import math
import re
from collections.abc import Callable, Collection, Iterable

import numpy as np

from epicore.data.audit import DataError
from epicore.data.grid import Cell, plain, tidy

MISSING = {"", "-", "--", ".", "..", "...", "?", "x", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "n/d"}
MISSING |= {"s/d", "\\n"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    decimal = re.escape(decimal)
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])(?:\d{{3}}(?P=mark))*\d{{3}}"
    in_lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    return re.compile(rf"(?P<whole>{grouped}{in_lakhs}|\d*)(?:{decimal}(?P<part>\d*))?(?P<power>e[-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_number(cell: Cell, decimal: str) -> float | None:
    if isinstance(cell, int | float):
        return float(cell)
    text, sign = plain(cell), 1
    if text.startswith("(") and text.endswith(")"):
        text, sign = text[1:-1], -1
    elif text.startswith(("-", "+")):
        text, sign = text[1:], -1 if text[0] == "-" else 1
    match = _PATTERNS[decimal].fullmatch(text)
    if not match or not (match["whole"] or match["part"]):
        return None
    value = float(f"{re.sub(r'[^0-9]', '', match['whole'])}.{match['part'] or 0}{match['power'] or ''}")
    return sign * value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return cell != "" and any(read_number(cell, decimal) is not None for decimal in _PATTERNS)


def read_numbers(
    cells: list[Cell],
    place: Callable[[int], str],
    *,
    decimal: str | None,
    missing: Collection[str],
    separator: str | None,
    neighbours: Callable[[], Iterable[Cell]],
) -> tuple[np.ndarray, str | None]:
    """Each cell's value, and the decimal mark if it had to be inferred from weak evidence.

    `neighbours` gives the rest of the column, for when these cells do not settle the mark.
    """
    blanks = MISSING | {plain(text) for text in missing}
    written = {index: cell for index, cell in enumerate(cells) if plain(cell) not in blanks}
    readings = {mark: {index: read_number(cell, mark) for index, cell in written.items()} for mark in _PATTERNS}
    for index, cell in written.items():
        if all(readings[mark][index] is None for mark in (decimal or _PATTERNS)):
            with_mark = f' with `decimal: "{decimal}"`' if decimal and is_number(cell) else ""
            raise DataError(
                f"{place(index)}: `{tidy(cell)}` is not a number{with_mark}. "
                f'If it means "not known", add `missing: ["{tidy(cell)}"]`',
                "column",
            )
    refused = {mark: [index for index, value in readings[mark].items() if value is None] for mark in readings}
    inferred = None
    if decimal is None:
        if refused["."] and refused[","]:
            first, second = refused[","][0], refused["."][0]
            raise DataError(
                f"{place(first)} has `{tidy(cells[first])}` but {place(second)} has `{tidy(cells[second])}`: "
                "the column mixes decimal points and decimal commas",
                "column",
            )
        doubtful = [index for index in written if readings["."][index] != readings[","][index]]
        if refused["."] or refused[","] or not doubtful:
            decimal = "," if refused["."] else "."
        else:
            decimal, is_sure = _settle(cells[doubtful[0]], place(doubtful[0]), separator, [*cells, *neighbours()])
            inferred = None if is_sure else decimal
    values = np.full(len(cells), np.nan)
    values[list(written)] = list(readings[decimal].values())
    return values, inferred


def _settle(example: Cell, place: str, separator: str | None, column: list[Cell]) -> tuple[str, bool]:
    """The decimal mark of a column in which `example`, such as 1,234, reads both ways."""
    pairs = [(read_number(cell, "."), read_number(cell, ",")) for cell in set(column) if cell != ""]
    only_point = any(comma is None and point is not None for point, comma in pairs)
    only_comma = any(point is None and comma is not None for point, comma in pairs)
    if only_point != only_comma:
        return "." if only_point else ",", True

    mark = "," if "," in tidy(example) else "."
    if_thousands = "." if mark == "," else ","
    marks = {character for cell in column if is_number(cell) for character in tidy(cell) if character in ".,"}
    unmarked = [abs(point) for point, comma in pairs if point is not None and point == comma]
    if marks == {mark} and not only_point and max(unmarked, default=0) < 1000:
        # Counts that lack the mark below 1,000 and bear it above are thousands, as are quoted commas.
        if mark == separator == ",":
            return if_thousands, True
        if max(unmarked, default=0) >= 100:
            return if_thousands, False
    as_point, as_comma = read_number(example, "."), read_number(example, ",")
    raise DataError(
        f"{place}: `{tidy(example)}` can be read in two ways. "
        f'Add `decimal: "."` if it is {as_point:g}, or `decimal: ","` if it is {as_comma:g}',
        "column",
    )
