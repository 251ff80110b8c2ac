"""Opens a file by what it holds, not by its name: archives, workbooks and delimited text."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from epicore import limits
from epicore.config.dataset_schema import SeriesSpec
from epicore.data.audit import DataError
from epicore.data.delimited import read_delimited
from epicore.data.grid import Grid
from epicore.data.workbook import read_workbook
from epicore.errors import listing, unknown

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DEEPEST_PACKING = 3


def open_grid(path: Path, name: str, spec: SeriesSpec, expected: list[str]) -> Grid:
    """`expected` are names that the file should hold, which help to tell its encoding."""
    try:
        content, is_workbook = _unpack(path.read_bytes(), name, spec.source.member if spec.source else None)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DataError(f"`{name}` is a damaged or locked archive: {error}", "source") from None
    except OSError as error:
        raise DataError(f"`{name}` cannot be read: {error.strerror}", "source") from None
    if is_workbook:
        grid = read_workbook(content, name, spec.sheet)
    elif content.startswith(_OLD_EXCEL):
        raise DataError(f"`{name}` is an old or locked Excel file: save it as .xlsx or CSV", "source")
    elif spec.sheet:
        raise DataError(f"`{name}` is not a workbook, so it has no sheets", "sheet")
    else:
        grid = read_delimited(content, name, spec, expected)
    if not grid.columns:
        raise DataError(f"`{grid.name}` is empty{grid.hint}", "source")
    return grid


def _unpack(content: bytes, name: str, member: str | None) -> tuple[bytes, bool]:
    for _ in range(_DEEPEST_PACKING + 1):
        if content.startswith(_GZIP):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.UNPACKED_BYTES + 1)
            _check_size(len(content), name)
        elif content.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            if "[Content_Types].xml" in archive.namelist():
                _check_size(sum(entry.file_size for entry in archive.infolist()), name)
                return content, True
            entry = archive.getinfo(_choose_member(archive.namelist(), name, member))
            _check_size(entry.file_size, name)
            with archive.open(entry) as stream:
                content = stream.read(entry.file_size)
        else:
            return content, False
    raise DataError(f"`{name}` is packed more than {_DEEPEST_PACKING} times over", "source")


def _choose_member(names: list[str], archive: str, member: str | None) -> str:
    if "mimetype" in names:
        raise DataError(f"`{archive}` is an OpenDocument file: save it as .xlsx or CSV", "source")
    files = [name for name in names if not name.endswith("/") and not Path(name).name.startswith(".")]
    if member:
        if member not in files:
            raise DataError(f"in `{archive}`: {unknown('member', member, files)}", "source", "member")
        return member
    tables = [name for name in files if name.lower().endswith((".csv", ".tsv", ".xlsx", ".gz"))] or files
    if len(tables) != 1:
        choice = f"{listing(tables)}. Choose one: add `member: {tables[0]}` to `source`" if tables else "no file"
        raise DataError(f"`{archive}` holds {choice}", "source")
    return tables[0]


def _check_size(size: int, name: str) -> None:
    if size > limits.UNPACKED_BYTES:
        limit = limits.UNPACKED_BYTES // limits.MEGABYTE
        raise DataError(f"`{name}` unpacks to more than the limit of {limit} MB", "source")
