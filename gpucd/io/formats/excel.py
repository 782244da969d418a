"""Excel's .xlsx, through openpyxl. A sheet becomes delimited text, and then follows the rules for that."""

import csv
import io
import re
import warnings
import zipfile
from typing import Any

from gpucd.errors import InputError
from gpucd.graph.origin import Options
from gpucd.io.formats import delimited
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source
from gpucd.io.tables import titles
from gpucd.io.tables.sample import filled
from gpucd.runtime import checks

_USUAL_SHEETS = ("edges", "edge", "edgelist", "links", "connections", "matrix", "adjacency")


def to_text(source: Source, wanted: str | None) -> str:
    """Replace the source's bytes by one sheet, with a line for each row. Returns the sheet's name."""
    openpyxl = checks.optional("openpyxl", "excel")
    try:
        _check(source, zipfile.ZipFile(io.BytesIO(source.data)))
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False)
            sheets = {
                sheet.title: sheet
                for sheet in book.worksheets
                if not sheet.reset_dimensions() and any(map(any, sheet.values))
            }
            name = source.one_of("sheet", list(sheets), wanted, [n for n in sheets if titles.plain(n) in _USUAL_SHEETS])
            source.data, source.suffix, source.delimiter = _text(source, sheets[name]), ".csv", ","
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own for damaged bytes
        raise source.error(None, f"the workbook is damaged, or is no .xlsx file ({error})") from None
    return name


def _check(source: Source, archive: zipfile.ZipFile) -> None:
    if not any(name.startswith("xl/workbook.xml") for name in archive.namelist()):
        raise source.error(None, "this document is no .xlsx workbook; save the table as .xlsx or CSV")
    source.check_expansion(sum(entry.file_size for entry in archive.infolist()))
    for name in archive.namelist():
        if b"<!ENTITY" in archive.read(name).replace(b"\0", b""):
            raise source.error(None, "it declares an XML entity, which gpucd refuses")


def _text(source: Source, sheet: Any) -> bytes:
    rows, size = [], 0
    for values in sheet.values:
        rows.append(filled([_cell(value) for value in values]))
        source.check_expansion(size := size + 8 * len(values) + 64)
    margin = min((next(i for i, cell in enumerate(row) if cell) for row in rows if row), default=0)
    width, out = max(map(len, rows)) - margin, io.StringIO()
    source.check_expansion(width * len(rows))
    csv.writer(out, lineterminator="\n").writerows(row and (row[margin:] + [""] * width)[:width] for row in rows)
    return out.getvalue().encode()


def _cell(value: Any) -> str:
    return "" if value is None else re.sub(r"[\r\n\0]+", " ", str(value))


def read(source: Source, options: Options) -> Parsed:
    """Read one sheet."""
    name = to_text(source, options.variable)
    parsed = delimited.read(source, options)
    parsed.format, parsed.details["variable"] = "xlsx", name
    return parsed
