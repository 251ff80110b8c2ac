"""Takes one series out of a table, exactly as the file has it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epicore.config.dataset_schema import DateSpec, SeriesSpec
from epicore.data import rows as row_rules
from epicore.data.audit import Audit, DataError, EmptySeriesError, iso
from epicore.data.date_cells import is_date, is_written_date
from epicore.data.dates import NO_DATE, DateReader, week_end
from epicore.data.grid import Cell, Column, Grid, plain, tidy
from epicore.data.numbers import read_numbers
from epicore.data.series import Series
from epicore.data.table import TOTAL_LABEL, Table, find_table
from epicore.errors import count, listing

_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


@dataclass
class Extraction:
    table: Table
    spec: SeriesSpec
    audit: Audit
    is_weekly: bool = False
    how: list[str] = field(default_factory=list)  # What was detected, for the user to confirm.

    def series(self) -> Series:
        table, spec = self.table, self.spec
        kept = row_rules.filtered(table, spec, self.audit)
        if spec.layout == "wide":
            days, values, rows, value_columns = self._across(kept)
        else:
            every_day = self._dates_down(kept)
            rows = np.flatnonzero(kept & (every_day != NO_DATE))
            row_rules.check_widths(table, rows, self.audit)
            rows = row_rules.without_duplicates(table, rows, spec, self.audit)
            days = every_day[rows]
            if spec.layout == "line_list":
                return self._counted(days, every_day[every_day != NO_DATE])
            value_columns = [table.find(str(spec.column), "column")]
            values = self._numbers(
                table.column(value_columns[0]), rows, rows, np.full(len(rows), value_columns[0]), days
            )
        if not len(rows):
            raise EmptySeriesError(f"no row of `{table.grid.name}` has a date and passes `where`", "where")
        if np.isnan(values).all():
            raise EmptySeriesError(f"this series is blank in every row that is kept of `{table.grid.name}`", "column")
        return self._one_a_date(days, values, rows, value_columns)

    def _dates_down(self, kept: np.ndarray) -> np.ndarray:
        table, date = self.table, self.spec.date or DateSpec()
        if date.week:
            index = table.find(date.week, "date", "week")
            days = self._weeks(table.column(table.find(str(date.year), "date", "year")), table.column(index), date)
        else:
            index = table.find(date.column, "date") if date.column else self._only_date_column()
            reader = DateReader(
                table.column(index), date, table.labels[index], lambda row: table.grid.place(table.rows[row])
            )
            days = self._read_dates(reader, kept)
        row_rules.dismiss_undated(table, days != NO_DATE, kept, index, self.spec, self.audit)
        if (days == NO_DATE).all():
            raise DataError(f"column `{table.labels[index]}` of `{table.grid.name}` holds no dates", "date")
        return days

    def _read_dates(self, reader: DateReader, wanted: np.ndarray) -> np.ndarray:
        days = reader.ordinals(wanted)
        if self.spec.kind == "new":
            reader.check_weeks_are_plain(days[wanted])
        self.is_weekly = reader.is_weekly
        self.how += [f"dates in the order {reader.order}"] if reader.order else []
        return days

    def _only_date_column(self) -> int:
        table = self.table
        found = date_columns(table)
        if len(found) == 1 or (found and self.spec.block):
            return found[0]
        choices = f"one of {listing((table.labels[index] for index in found), 'or')}" if found else "its name"
        raise DataError(f"say which column of `{table.grid.name}` holds the dates: add `date:` with {choices}", "date")

    def _weeks(self, years: Column, weeks: Column, date: DateSpec) -> np.ndarray:
        self.is_weekly = True
        pairs, distinct = pd.factorize(years.codes * len(weeks.distinct) + weeks.codes)
        days = np.full(len(distinct), NO_DATE)
        for index, pair in enumerate(distinct):
            year = tidy(years.distinct[pair // len(weeks.distinct)])
            week = plain(weeks.distinct[pair % len(weeks.distinct)]).removeprefix("week").removeprefix("w").strip()
            if year.isdecimal() and week.isdecimal():
                if not (day := week_end(int(year), int(week), str(date.calendar)) if len(year) == 4 else None):
                    place = self.table.grid.place(self.table.rows[np.argmax(pairs == index)])
                    message = f"{place}: the year {year} has no week {week} in the {date.calendar} calendar"
                    raise DataError(message, "date", "calendar")
                days[index] = day
        return days[pairs]

    def _across(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[int]]:
        """The cells of a wide table as dates, values and rows, and the columns that they came from."""
        table, grid = self.table, self.table.grid
        header = grid.row(table.header[-1])
        codes, distinct = pd.factorize(np.array(header, dtype=object))
        place = grid.place(table.header[-1])
        reader = DateReader(Column(codes, list(distinct)), self.spec.date or DateSpec(), None, lambda _: place)
        days = self._read_dates(reader, np.ones(len(header), dtype=bool))
        columns = np.flatnonzero(days != NO_DATE)
        if not len(columns):
            raise DataError(f"the header at {place} holds no dates", "header")
        for index in range(columns[0], len(header)):
            text = tidy(header[index])
            is_inside, is_like_one = index < columns[-1], text[:1].isdigit()
            if (
                days[index] == NO_DATE
                and text
                and (is_inside or is_like_one)
                and not TOTAL_LABEL.fullmatch(plain(text))
            ):
                raise DataError(f"{place}: `{text}` stands among the dates, but is not one", "date")
        if len(repeated := columns[pd.Series(days[columns]).duplicated().to_numpy()]):
            raise DataError(f"{place}: {iso(days[repeated[0]])} heads more than one column", "date")

        cells = np.stack([grid.columns[index][table.rows] for index in columns], axis=1)
        rows = np.flatnonzero(kept & (cells != "").any(axis=1))
        row_rules.check_widths(table, rows, self.audit)
        rows = row_rules.without_duplicates(table, rows, self.spec, self.audit)
        codes, distinct = pd.factorize(cells.ravel())
        chosen = (rows[:, None] * len(columns) + np.arange(len(columns))).ravel()
        row_of, column_of = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
        values = self._numbers(Column(codes, list(distinct)), chosen, row_of, column_of, days[column_of])
        return days[column_of], values, row_of, columns.tolist()

    def _numbers(
        self, cells: Column, chosen: np.ndarray, rows: np.ndarray, columns: np.ndarray, days: np.ndarray
    ) -> np.ndarray:
        """The values of the `chosen` cells, each of which has a row, a column and a date."""
        table, grid, taken = self.table, self.table.grid, cells.take(chosen)

        def place(code: int) -> str:
            first = np.argmax(taken.codes == code)
            return f"{grid.place(table.rows[rows[first]])}, column `{table.labels[columns[first]]}`"

        numbers, inferred = read_numbers(
            taken.distinct,
            place,
            decimal=self.spec.decimal,
            missing=self.spec.missing or (),
            separator=grid.separator,
            neighbours=lambda: cells.distinct,
        )
        if inferred:
            mark = "," if inferred == "." else "."
            text = f"`{mark}` is read as a thousands mark, because only counts under 1,000 lack it."
            self.audit.warn("decimal", text, f'Add `decimal: "{inferred}"` to confirm that.')
        values = numbers[taken.codes]
        for index in np.flatnonzero(np.isnan(values) & taken.test(tidy)):
            was, line = tidy(taken.distinct[taken.codes[index]]), grid.lines[table.rows[rows[index]]]
            self.audit.record("a mark for a missing value", was, "missing", day=days[index], line=line)
        return values

    def _counted(self, days: np.ndarray, every_day: np.ndarray) -> Series:
        """Within the dates that the whole file covers, a date with no rows had no cases."""
        step = 7 if self.is_weekly else 1
        dates = np.arange(every_day.min(), every_day.max() + 1, step)
        counts = np.bincount((days - dates[0]) // step, minlength=len(dates)).astype(float)
        if not len(days):
            self.audit.warn("empty", "no row passes `where`, so every count is 0.")
        return Series("new", dates, counts, np.full(len(dates), step))

    def _one_a_date(self, days: np.ndarray, values: np.ndarray, rows: np.ndarray, value_columns: list[int]) -> Series:
        dates, group, sizes = np.unique(days, return_inverse=True, return_counts=True)
        if sizes.max() > 1:
            fullest = int(np.argmax(sizes))
            row_rules.check_can_share_a_date(
                self.table, rows[group == fullest], value_columns, self.spec, iso(dates[fullest])
            )
        sums = np.bincount(group, weights=values)  # One missing part makes the sum missing.
        known = np.bincount(group, weights=np.nan_to_num(values))
        for index in np.flatnonzero(np.isnan(sums) & (np.bincount(group, weights=~np.isnan(values)) > 0)):
            self.audit.record("a part of the sum is missing", float(known[index]), np.nan, day=dates[index])
        if len(fewer := dates[sizes < sizes.max()]):
            self.audit.warn(
                "uneven_sum",
                f"{count(len(fewer), 'date')} with fewer than the usual {sizes.max()} rows, first on {iso(fewer[0])}.",
                "The sum is right only if an absent row means none.",
            )
        return Series(str(self.spec.kind), dates, sums, np.full(len(dates), 7 if self.is_weekly else 0))


def date_columns(table: Table) -> list[int]:
    """The columns that mostly hold dates."""

    def holds_dates(index: int, test: Callable[[Cell], bool]) -> bool:
        cells = [cell for cell in table.grid.columns[index][table.rows[:500]] if tidy(cell)]
        return bool(cells) and sum(map(test, cells)) > 0.6 * len(cells)

    indices = range(len(table.labels))
    written = [index for index in indices if holds_dates(index, is_written_date)]
    return written or [index for index in indices[:1] if holds_dates(index, is_date)]


def extract(grid: Grid, spec: SeriesSpec, audit: Audit) -> tuple[Series, str]:
    """The series, and a sentence on how the file was read."""
    extraction = Extraction(find_table(grid, spec), spec, audit)
    series = extraction.series()
    lines = " and ".join(str(grid.lines[row]) for row in extraction.table.header)
    how = (
        [f"{grid.encoding} text with {_SEPARATOR_NAMES.get(grid.separator, grid.separator)}"] if grid.separator else []
    )
    return series, f"`{grid.name}`: " + ", ".join([*how, f"header on line {lines}", *extraction.how])
