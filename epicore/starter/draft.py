"""Drafts a dataset's YAML from a file. What it had to guess is marked for the user to check."""

import json
import re
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

from epicore.config.dataset_schema import SeriesSpec, SourceSpec
from epicore.data.audit import DataError
from epicore.data.dataset import DataReader
from epicore.data.date_cells import is_written_date
from epicore.data.extraction import date_columns
from epicore.data.grid import plain, tidy
from epicore.data.numbers import MISSING, is_number
from epicore.data.opening import open_grid
from epicore.data.table import TOTAL_LABEL, Table, find_table, is_heading
from epicore.formulas.parser import RESERVED

_SAMPLE = 5000
_NOT_COUNTS = re.compile(r"\b(lat|long|lon|latitude|longitude|id|code|codice|fips|year|week|no)\b")
_CURRENT = re.compile(r"active|aktif|current|hospital|icu|beds|dirawat|ricoverati|intensiv")
_CUMULATIVE = re.compile(r"total|cum|kumul|jumlah")


class Draft:
    def __init__(self, root: Path, path: str) -> None:
        self.root, self.path = root, path
        self.settings: dict[str, object] = {"source": {"path": path}}
        self.comments: dict[str, str] = {}
        self.series: dict[str, dict[str, str]] = {}
        spec = SeriesSpec(source=SourceSpec(path=path))
        grid = open_grid(root / path, path, spec, [])
        if any(
            sum(map(is_written_date, grid.row(row))) > max(4, len(grid.columns) / 2)
            for row in range(min(len(grid), 20))
        ):
            self._wide(find_table(grid, spec.model_copy(update={"layout": "wide"})))
        else:
            self._long(find_table(grid, spec))
        self._guess_kinds()

    def yaml(self) -> str:
        lines = [
            f"{key}: {_flow(value)}" + (f"   # {self.comments[key]}" if key in self.comments else "")
            for key, value in self.settings.items()
        ]
        lines.append("series:   # check each kind: new, cumulative or current")
        lines += [f"  {_flow(name)}: {_flow(spec)}" for name, spec in self.series.items()]
        return "\n".join(["# Drafted by `epicore init`. Add `credit:` to say who made the data.", *lines]) + "\n"

    def _wide(self, table: Table) -> None:
        self.settings["layout"] = "wide"
        self.series["cases"] = {"kind": "new"}
        labels = [index for index, cell in enumerate(table.grid.row(table.header[-1])) if not is_written_date(cell)]
        self._choose_rows(
            table, [index for index in labels if not _holds_numbers(table, index)], np.zeros(len(table.rows), dtype=int)
        )

    def _long(self, table: Table) -> None:
        names = {re.sub(r"\W|epi|mmwr|iso", "", plain(label)): label for label in table.labels}
        dates = date_columns(table)
        if not dates and {"year", "week"} <= names.keys():
            self.settings["date"] = {"year": names["year"], "week": names["week"], "calendar": "CHOOSE"}
            self.comments["date"] = "mmwr if weeks end on Saturday, or iso if on Sunday"
            dates = [table.find(names["year"]), table.find(names["week"])]
            moments = table.column(dates[0]).codes * 100 + table.column(dates[1]).codes
        elif dates:
            self.settings["date"] = table.labels[dates[0]]
            moments = table.column(dates[0]).codes
            if len(dates) > 1:
                self.comments["date"] = "or " + ", ".join(table.labels[index] for index in dates[1:])
        else:
            raise DataError(f"no column of `{self.path}` holds dates, so its dataset has to be written by hand")
        headers = [
            row
            for row in table.rows[1:_SAMPLE:1].tolist()
            if not any(table.grid.texts(row - 1))
            and is_heading(table.grid, row)
            and sum(map(bool, table.grid.texts(row))) > 2
        ]
        if headers and len(table.header) == 1:
            self.settings["block"] = table.labels[0]
            self.comments["block"] = "or " + ", ".join(dict.fromkeys(table.grid.texts(row)[0] for row in headers))
            self.settings.pop("date")
            table, moments = (Table(table.grid, table.header, headers[0]), moments[: headers[0] - table.rows[0]])

        others = [index for index, label in enumerate(table.labels) if label and index not in dates]
        counts = [
            index
            for index in others
            if _holds_numbers(table, index) and not _NOT_COUNTS.search(plain(table.labels[index]).replace("_", " "))
        ]
        words = [index for index in others if not _holds_numbers(table, index)]
        has_identifier = any(
            len(table.column(index).distinct) > 0.95 * len(table.rows) for index in others if index not in counts
        )
        if not counts or (has_identifier and len(set(moments)) < 0.7 * len(table.rows)):
            self.settings["layout"], self.series["cases"] = "line_list", {"kind": "new"}
            self.comments["layout"] = "one row a case; add `where` to count only some"
            return
        for index in counts:
            self.series[self._name_for(table.labels[index])] = {"column": table.labels[index], "kind": "new"}
        self._choose_rows(table, words, moments)

    def _choose_rows(self, table: Table, candidates: list[int], moments: np.ndarray) -> None:
        """Where rows share a date, keep the first value of each column that tells them apart."""
        kept, where = (
            np.array(
                [
                    not is_heading(table.grid, row) and any(table.grid.texts(row))
                    for row in table.rows[:_SAMPLE].tolist()
                ]
            ),
            {},
        )
        for index in sorted(candidates, key=lambda index: -np.count_nonzero(table.column(index).test(tidy))):
            column = table.column(index)
            frame = pd.DataFrame({"moment": moments[: len(kept)], "code": column.codes[: len(kept)]})[kept]
            if frame.groupby("moment")["code"].nunique().max() > 1:
                values = [tidy(column.distinct[code]) for code in frame["code"].unique()]
                chosen = next((value for value in values if TOTAL_LABEL.fullmatch(plain(value))), values[0])
                where[table.labels[index]] = chosen or None
                choices = [text for cell in column.distinct if 0 < len(text := tidy(cell)) < 60]
                self.comments.setdefault(
                    "where", textwrap.shorten("choose yours: " + ", ".join(choices), 400, placeholder=" ...")
                )
                kept &= column.test(lambda cell, chosen=chosen: tidy(cell) == chosen)[: len(kept)]
        if where:
            self.settings["where"] = where

    def _name_for(self, label: str) -> str:
        name = re.sub(r"\W+", "_", plain(label)).strip("_")
        name = name if name[:1].isalpha() and name not in (*RESERVED, "date") else f"count_{name}"
        return name if name not in self.series else f"{name}_{len(self.series)}"

    def _guess_kinds(self) -> None:
        if self.settings.get("layout") == "line_list":
            return
        as_is = self.settings | {"kind": "current"}  # The kind that assumes least.
        try:
            specs = {name: SeriesSpec.model_validate(spec | as_is) for name, spec in self.series.items()}
        except ValueError:  # Something is left for the user to choose.
            return
        for name, series in DataReader(self.root).read(specs).as_read.items():
            self.series[name]["kind"] = _likely_kind(name, series.known().values)


def _likely_kind(name: str, values: np.ndarray) -> str:
    steps = np.diff(values)
    if (steps > 0).sum() >= 3 and (steps < 0).mean() < 0.05:
        # Early in an epidemic, new counts rise at every step too.
        return "cumulative" if _CUMULATIVE.search(name) or len(steps) >= 30 else "CHOOSE"
    is_smooth = len(steps) >= 30 and 0 < np.abs(np.diff(steps)).sum() < 0.05 * values.sum()
    return "current" if _CURRENT.search(name) or is_smooth else "new"


def _holds_numbers(table: Table, index: int) -> bool:
    cells = [cell for cell in table.grid.columns[index][table.rows[:_SAMPLE]] if plain(cell) not in MISSING]
    return bool(cells) and sum(map(is_number, cells)) > 0.8 * len(cells)


def _flow(value: object) -> str:
    """YAML on one line. Text is quoted unless it is plainly a word."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    is_word = (
        isinstance(value, str)
        and re.fullmatch(r"[^\W\d][\w./ -]*\w", value)
        and value.lower() not in ("no", "yes", "on", "off", "true", "false", "null")
    )
    return str(value) if is_word else json.dumps(value, ensure_ascii=False)
