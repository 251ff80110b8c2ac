"""Reads a column of dates. Order and years are decided from the whole column, or not at all."""

import datetime
import re
from collections.abc import Callable

import numpy as np

from epicore.config.dataset_schema import DateSpec
from epicore.data.audit import DataError, iso
from epicore.data.date_cells import Parts, Readings, Week, readings_of
from epicore.data.grid import Column, tidy

NO_DATE = 0
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_LONGEST_GAP_AT_NEW_YEAR = 45
_MONDAY = 1  # An ordinal modulo 7.
_STARTING = re.compile(r"start|begin|commenc|from|week of|inicio|início|awal|mulai|simula")
_ENDING = re.compile(r"\bend|\bfin|akhir")


class DateReader:
    """`place` names a row, and `setting` writes the YAML line that would settle a doubt."""

    def __init__(self, column: Column, spec: DateSpec, label: str | None, place: Callable[[int], str]) -> None:
        self._column, self._spec, self._label, self._place = column, spec, label, place
        self._readings = [readings_of(cell) if cell != "" else {} for cell in column.distinct]
        self.order: str | None = None
        self._names_weeks = any(isinstance(readings.get(""), Week) for readings in self._readings)
        self.is_weekly = self._names_weeks or spec.marks is not None

    def ordinals(self, wanted: np.ndarray) -> np.ndarray:
        """Each row's date, or NO_DATE. Rows not `wanted` may be left undated."""
        self.order = self._choose_order()
        chosen = [readings.get("") or readings.get(self.order or "") for readings in self._readings]
        days = np.array([self._ordinal(parts, code) for code, parts in enumerate(chosen)], dtype=int)[
            self._column.codes
        ]
        lacks_year = np.array([parts is not None and parts.year is None for parts in chosen], dtype=bool)
        if lacks_year.any():
            rows = np.flatnonzero((days != NO_DATE) | lacks_year[self._column.codes])
            try:
                days[rows] = self._with_years(rows, chosen, days)
            except DataError:
                # A file sorted by region starts its dates again for each, but one region may be in order.
                rows = rows[wanted[rows]]
                days[rows] = self._with_years(rows, chosen, days)
        if self._spec.marks and (np.diff(days[wanted & (days != NO_DATE)]) % 7).any():
            raise DataError("`marks` is for weekly rows, but these dates are not whole weeks apart", "date", "marks")
        if self._spec.marks == "week_start" and not self._names_weeks:
            days[days != NO_DATE] += 6
        return days

    def check_weeks_are_plain(self, days: np.ndarray) -> None:
        """A count is dated by its last day, so weeks that seem to be dated by their first must be declared."""
        dates = np.unique(days[days != NO_DATE])
        label = re.sub(r"[\W_]+", " ", (self._label or "").casefold())
        if self.is_weekly or len(dates) < 3 or (np.diff(dates) % 7).any():
            return
        if _STARTING.search(label) or (dates[0] % 7 == _MONDAY and not _ENDING.search(label)):
            raise DataError(
                f"{self._place(0)}: the rows are weekly, and a date may be "
                f"its week's first day. Write {self._setting('marks: week_start')} if so, "
                f"or else {self._setting('marks: week_end')}",
                "date",
            )

    def _ordinal(self, parts: Parts | Week | None, code: int) -> int:
        if isinstance(parts, Week):
            return week_end(parts.year, parts.number, self._spec.calendar or "iso") or NO_DATE
        if parts is None or parts.year is None:
            return NO_DATE
        return datetime.date(parts.year, parts.month, parts.day).toordinal()

    def _choose_order(self) -> str | None:
        open_cells = {code: readings for code, readings in enumerate(self._readings) if readings and "" not in readings}
        if not open_cells:
            return None
        misfits = {order: [code for code, read in open_cells.items() if order not in read] for order in _ORDERS}
        if stated := self._spec.order:
            if misfits[stated]:
                raise DataError(f"{self._quote(misfits[stated][0])} cannot be read {_ORDERS[stated]}", "date", "order")
            return stated
        fitting = [order for order in _ORDERS if not misfits[order]]
        if not fitting:
            raise DataError(
                f"the column mixes two orders of date: {self._quote(misfits['mdy'][0])} is not month first, "
                f"and {self._quote(misfits['dmy'][0])} is not day first",
                "date",
            )
        # Year first with two digits is rare, so it counts only if it makes the dates much closer together.
        if "ymd" in fitting[1:] and 2 * _span(open_cells, "ymd") >= min(_span(open_cells, o) for o in fitting[:-1]):
            fitting.pop()
        first, last = fitting[0], fitting[-1]
        for code, readings in open_cells.items():
            if len({readings[order] for order in fitting}) > 1:
                raise DataError(
                    f"{self._quote(code)} can be read in two ways, and so can every date in its column. "
                    f"Write {self._setting(f'order: {first}')} for {_ORDERS[first]}, "
                    f"or {self._setting(f'order: {last}')} for {_ORDERS[last]}",
                    "date",
                )
        self._check_none_swapped(open_cells)
        return first

    def _check_none_swapped(self, typed_as_text: dict[int, Readings]) -> None:
        """A spreadsheet in the wrong locale turns the dates that it can into others, and leaves the rest."""
        converted = [cell for cell in self._column.distinct if isinstance(cell, datetime.date)]
        left_as_text = all(len(read.keys() - {"ymd"}) == 1 for read in typed_as_text.values())
        if left_as_text and len({cell.month for cell in converted}) > 2 and all(cell.day <= 12 for cell in converted):
            raise DataError(
                f"{self._quote(next(iter(typed_as_text)))} is text, while other cells are dates with days up to "
                "12 only. The spreadsheet has probably swapped their days and months: export the dates again",
                "date",
            )

    def _with_years(self, rows: np.ndarray, chosen: list, days: np.ndarray) -> list[int]:
        """Each date without a year is the one nearest to the row before it."""
        codes = self._column.codes[rows]
        if len(rows) and chosen[codes[0]].year is None and not self._spec.year:
            advice = f"Write {self._setting('year: YYYY')}, with the first row's year"
            raise DataError(f"{self._quote(codes[0])} has no year. {advice}", "date")
        dates: list[datetime.date] = []
        for row, code in zip(rows, codes, strict=True):
            parts = chosen[code]
            if parts.year is not None:
                dates.append(datetime.date.fromordinal(days[row]))
                continue
            previous = dates[-1] if dates else None
            years = range(previous.year - 1, previous.year + 2) if previous else [int(self._spec.year or 0)]
            options = [date for year in years if (date := _date(year, parts))]
            if not options:
                raise DataError(f"{self._quote(code)} is not a date in that year", "date", "year")
            dates.append(min(options, key=lambda date: abs((date - (previous or date)).days)))
        return self._checked(dates, rows, [chosen[code] for code in codes])

    def _checked(self, dates: list[datetime.date], rows: np.ndarray, written: list[Parts]) -> list[int]:
        ordinals = np.array([date.toordinal() for date in dates], dtype=int)
        steps, turns = np.diff(ordinals), np.flatnonzero(np.diff([date.year for date in dates]))
        in_order = (steps >= 0).all() or (steps <= 0).all()
        if not len(turns) or (np.abs(steps[turns] if in_order else steps) <= _LONGEST_GAP_AT_NEW_YEAR).all():
            return list(ordinals)
        months = {parts.month for parts in written}
        if not in_order and months == set(range(min(months), max(months) + 1)) and not {1, 12} <= months:
            shuffled = [_date(dates[0].year, parts) for parts in written]
            if all(shuffled):
                return [date.toordinal() for date in shuffled if date]
        row = rows[turns[0] + 1]
        raise DataError(
            f"{self._place(row)}: the dates have no year, and their order does not show whether this one is "
            f"{iso(ordinals[turns[0] + 1])} or a year apart from it. Add the years to the file, or sort it by date",
            "date",
        )

    def _quote(self, code: int) -> str:
        row = int(np.argmax(self._column.codes == code))
        return f"`{tidy(self._column.distinct[code])}` ({self._place(row)})"

    def _setting(self, added: str) -> str:
        column = [f'column: "{self._label}"'] if self._label else []
        stated = [f"{key}: {value}" for key in ("order", "year", "marks") if (value := getattr(self._spec, key))]
        return "`date: {" + ", ".join([*column, *stated, added]) + "}`"


def week_end(year: int, week: int, calendar: str) -> int | None:
    import epiweeks

    try:
        return epiweeks.Week(year, week, "cdc" if calendar == "mmwr" else "iso").enddate().toordinal()
    except ValueError:
        return None


def _date(year: int, parts: Parts) -> datetime.date | None:
    try:
        return datetime.date(year, parts.month, parts.day)
    except ValueError:
        return None


def _span(cells: dict[int, Readings], order: str) -> int:
    parts = [readings[order] for readings in cells.values()]
    days = [(part.year or 0) * 372 + part.month * 31 + part.day for part in parts if isinstance(part, Parts)]
    return max(days) - min(days)
