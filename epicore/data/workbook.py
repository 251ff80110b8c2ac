"""One sheet of an .xlsx workbook, as a grid."""

import io
import warnings

from epicore import limits
from epicore.data.audit import DataError
from epicore.data.grid import Grid, plain
from epicore.errors import listing, unknown


def read_workbook(content: bytes, name: str, sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles and charts.
            return _read(content, name, sheet)
    except DataError:
        raise
    except Exception as error:  # openpyxl raises a dozen unrelated types for damaged files.
        raise DataError(f"`{name}` cannot be read as a workbook: {error}", "source") from None


def _read(content: bytes, name: str, sheet: str | None) -> Grid:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = {plain(page.title): page for page in book.worksheets}
    if sheet and plain(sheet) not in sheets:
        raise DataError(f"in `{name}`: {unknown('sheet', sheet, book.sheetnames, list_all=True)}", "sheet")
    visible = [page for page in book.worksheets if page.sheet_state == "visible"] or book.worksheets
    page = sheets[plain(sheet)] if sheet else visible[0]
    page.reset_dimensions()  # Some programs record a wrong size, and rows beyond it would be lost.
    rows, cells = [], 0
    for values in page.iter_rows(values_only=True):
        row = ["" if value is None else str(value) if isinstance(value, bool) else value for value in values]
        while row and row[-1] == "":
            row.pop()
        cells += len(values)
        if cells > limits.SHEET_CELLS:
            raise DataError(f"`{name}` has more cells than the limit of {limits.SHEET_CELLS:,}", "source")
        rows.append(row)
    others = [] if sheet else [other.title for other in visible[1:]]
    hint = f". If the data are on the sheet {listing(others, 'or')}, name it with `sheet:`" if others else ""
    return Grid.from_rows(f"{name} [{page.title}]", rows, list(range(1, len(rows) + 1)), hint=hint)
