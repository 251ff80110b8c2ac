"""Reads and cleans all the series of a dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from epicore.config.dataset_schema import SeriesSpec, SourceSpec
from epicore.data import sources
from epicore.data.audit import Audit, DataError
from epicore.data.extraction import extract
from epicore.data.grid import Grid
from epicore.data.opening import open_grid
from epicore.data.policies import clean
from epicore.data.series import Series
from epicore.data.table import wanted_columns
from epicore.findings import Finding


@dataclass
class CleanData:
    series: dict[str, Series] = field(default_factory=dict)
    as_read: dict[str, Series] = field(default_factory=dict)  # Before any policy.
    audit: list[tuple] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    how_read: list[str] = field(default_factory=list)
    errors: dict[str, DataError] = field(default_factory=dict)

    def frame(self) -> pd.DataFrame:
        """A row for each date that any series has, and a column for each series."""
        columns = {name: pd.Series(one.values, index=one.dates) for name, one in self.series.items()}
        return pd.DataFrame(columns).sort_index().rename_axis("date").reset_index()


class DataReader:
    """Opens each file once, however many series and regions are read from it."""

    def __init__(self, root: Path, *, download: bool = False) -> None:
        self._root, self._download = root, download
        self._files: dict[SourceSpec, Path | DataError] = {}
        self._grids: dict[tuple, Grid] = {}

    def locate(self, source: SourceSpec) -> Path:
        if source not in self._files:
            try:
                self._files[source] = sources.locate(source, self._root, download=self._download)
            except DataError as error:
                self._files[source] = error
        if isinstance(found := self._files[source], DataError):
            raise found
        return found

    def read(self, specs: Mapping[str, SeriesSpec]) -> CleanData:
        """Series that fail are listed in `errors`, so that all can be reported at once."""
        data = CleanData()
        for name, spec in specs.items():
            audit = Audit(name)
            try:
                data.as_read[name], how = self._extract(spec, audit)
                data.series[name] = clean(data.as_read[name], spec, audit)
            except DataError as error:
                data.errors[name] = error
                continue
            data.audit += audit.rows
            data.warnings += audit.warnings
            data.how_read += [how] if how not in data.how_read else []
        return data

    def _extract(self, spec: SeriesSpec, audit: Audit) -> tuple[Series, str]:
        grid = self._grid(spec)
        try:
            return extract(grid, spec, audit)
        except DataError as error:
            raise type(error)(f"{error}{grid.hint}", *error.key) from None

    def _grid(self, spec: SeriesSpec) -> Grid:
        assert spec.source is not None
        values = [value for values in spec.where.values() for value in values if value]
        accented = [text for text in (*wanted_columns(spec), *values, spec.block or "") if not text.isascii()]
        key = (spec.source, spec.sheet, spec.encoding, spec.separator, *accented)
        if key not in self._grids:
            self._grids[key] = open_grid(self.locate(spec.source), sources.label(spec.source), spec, accented)
        return self._grids[key]


def as_known_on(ordinal: int, as_read: Mapping[str, Series], specs: Mapping[str, SeriesSpec]) -> dict[str, Series]:
    """The series cleaned anew from their rows up to a date, since policies look at later rows too."""
    known = {name: one.take(one.days <= ordinal) for name, one in as_read.items()}
    cleaned = {name: clean(one, specs[name], Audit(name)) if len(one.days) else one for name, one in known.items()}
    return {name: one.take(np.asarray(one.days <= ordinal)) for name, one in cleaned.items()}
