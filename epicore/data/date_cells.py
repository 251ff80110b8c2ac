"""The ways in which one cell could be a date. dates.py chooses among them for a whole column."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from epicore.data.grid import Cell, plain

# English, Indonesian, Spanish, Filipino, Portuguese, French, Italian and German. A prefix of three letters
# or more also counts, if it fits only one month.
_MONTHS = (
    "january januari enero janeiro janvier gennaio januar",
    "february februari pebruari febrero pebrero fevereiro fevrier febbraio februar",
    "march maret marzo marso marco mars marz mrz mrt",
    "april abril avril aprile",
    "may mei mayo maio mai maggio",
    "june juni junio hunyo junho juin giugno",
    "july juli julio hulyo julho juillet luglio",
    "august agustus agosto aout agt ags agst",
    "september septiembre setiembre setyembre setembro septembre settembre",
    "october oktober octubre oktubre outubro octobre ottobre",
    "november nopember noviembre nobyembre novembro novembre",
    "december desember diciembre disyembre dezembro decembre dicembre dezember",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun "
    "senin selasa rabu kamis jumat jum'at sabtu minggu lunes martes miercoles jueves viernes sabado domingo"
)
_FILLER = re.compile(rf"\b(?:{_WEEKDAYS.replace(' ', '|')}|de|del|of|the)\b|(?<=\d)(?:st|nd|rd|th|er)\b")
_CLOCK = re.compile(
    r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:z|utc|gmt|wib|wita|wit|[a-z]{1,3}t)?"
    r" ?(?:[-+]\d\d?(?::?\d\d)?)?$"
)
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_EXCEL_SERIALS = range(20_000, 73_051)  # 1954 to 2099
_YEARS = range(1700, 2201)
_CENTURY_TURNS_AT = 69  # As in strptime.


class Parts(NamedTuple):
    year: int | None
    month: int
    day: int


class Week(NamedTuple):
    year: int
    number: int


# By order: "dmy", "mdy" or "ymd", or "" where the cell leaves no doubt. Empty if it is no date.
Readings = dict[str, Parts | Week]


@lru_cache(maxsize=65_536, typed=True)
def readings_of(cell: Cell) -> Readings:
    if isinstance(cell, datetime.date):
        return {"": Parts(cell.year, cell.month, cell.day)}
    text = unicodedata.normalize("NFKD", plain(cell)).encode("ascii", "replace").decode().replace("?", "")
    text = _CLOCK.sub("", text)
    if serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
        if int(serial[1]) not in _EXCEL_SERIALS:
            return {}
        return readings_of(_EXCEL_EPOCH + datetime.timedelta(int(serial[1])))
    if week := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text):
        return {"": Week(int(week[1]), int(week[2]))}
    if re.fullmatch(r"\d{8}", text):
        return _valid({"": (text[:4], text[4:6], text[6:])}) or _by_order([text[:2], text[2:4], text[4:]])
    text = _FILLER.sub(" ", text)
    if re.search(r"[^a-z0-9 ,./-]|\d{5}", text):
        return {}
    words, numbers = re.findall(r"[a-z]+", text), re.findall(r"\d+", text)
    if not words:
        return _by_order(numbers)
    month = _month(words[0]) if len(words) == 1 else None
    return _with_month_name(month, numbers, text.index(words[0]) < _first_digit(text)) if month else {}


def is_date(cell: Cell) -> bool:
    return cell != "" and bool(readings_of(cell))


def is_written_date(cell: Cell) -> bool:
    """A date that could not just as well be a count or a decimal."""
    return is_date(cell) and not re.fullmatch(r"-?\d{1,7}([.,]\d+)?|\d+ ?- ?\d+", plain(cell))


def _first_digit(text: str) -> int:
    return next((index for index, character in enumerate(text) if character.isdigit()), len(text))


def _by_order(numbers: list[str]) -> Readings:
    if len(numbers) == 2:
        first, second = numbers
        return _valid({"dmy": (None, second, first), "mdy": (None, first, second)})
    if len(numbers) != 3:
        return {}
    a, b, c = numbers
    return _valid({"": (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)})


def _with_month_name(month: int, numbers: list[str], month_leads: bool) -> Readings:
    named = str(month)
    if len(numbers) == 1:
        return _valid({"": (None, named, numbers[0])})
    if len(numbers) != 2:
        return {}
    a, b = numbers
    if len(a) == 4:
        return _valid({"": (a, named, b)})
    if len(b) == 4 or month_leads:
        return _valid({"": (b, named, a)})
    return _valid({"dmy": (b, named, a), "mdy": (b, named, a), "ymd": (a, named, b)})


def _month(word: str) -> int | None:
    fitting = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return fitting[0] if len(fitting) == 1 else None


def _valid(candidates: dict[str, tuple[str | None, str, str]]) -> Readings:
    readings: Readings = {}
    for order, (year_text, month, day) in candidates.items():
        year = None if year_text is None else int(year_text)
        if year is not None and len(str(year_text)) == 2:
            year += 2000 if year < _CENTURY_TURNS_AT else 1900
        if (year is None or year in _YEARS) and len(month) <= 2 and len(day) <= 2:
            try:
                datetime.date(year or 2000, int(month), int(day))
            except ValueError:
                continue
            readings[order] = Parts(year, int(month), int(day))
    return readings
