"""The cells of a spreadsheet. Only cells that hold something count towards its size."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any

from models.errors import InputError, unknown
from models.runtime.time_limits import checkpoint

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterable[Sequence[object]]
MAX_CELLS = 3_000_000
_MAX_SHEET_BYTES, _MAX_OTHER_BYTES = 150_000_000, 20_000_000
_MAX_ROWS = 2**20
# Further right than this, columns with nothing in them are closed up.
_NEAR = 100
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_TOO_LARGE = (
    f"A workbook may hold {MAX_CELLS:,} cells and unpack to {_MAX_SHEET_BYTES // 10**6} MB."
    " Save it as CSV."
)


def read_workbook(data: bytes, name: str) -> tuple[pd.DataFrame, list[str], str]:
    """The cells by row number from 0, the names of all sheets, and the name of this one."""
    try:
        sheets = _sheets(data)
        if name and name not in sheets:
            raise unknown("sheet", name, sheets)
        for title in [name] if name else sheets:
            cells = table_of(sheets[title]())
            if min(cells.shape) > 1:
                return cells, list(sheets), title
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a damaged file raises many kinds of error, a Rust panic among them
        raise InputError(
            "This is not a workbook that can be read. Save it as .xlsx or CSV."
        ) from None
    raise InputError("The workbook has no table with two columns.")


def _sheets(data: bytes) -> dict[str, Callable[[], Rows]]:
    """calamine holds a sheet up to its furthest cell, so the usual .xlsx goes to openpyxl."""
    import openpyxl
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = archive.infolist()
        # Sheets are read row by row, and the rest at once.
        others = sum(
            p.file_size
            for p in parts
            if p.filename.endswith(("xml", "rels")) and "/worksheets/" not in p.filename
        )
        if sum(p.file_size for p in parts) > _MAX_SHEET_BYTES or others > _MAX_OTHER_BYTES:
            raise InputError(_TOO_LARGE)
        if "mimetype" not in archive.namelist():
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False, rich_text=True
            )
            return {sheet.title: partial(_rows, sheet) for sheet in book.worksheets}
        _refuse_far_cells(archive.read("content.xml"))
    other = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        name: partial(
            lambda name: other.get_sheet_by_name(name).to_python(skip_empty_area=False), name
        )
        for name in other.sheet_names
    }


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # its stated size includes cells that are only styled
    return sheet.iter_rows(values_only=True)


def _refuse_far_cells(content: bytes) -> None:
    """In .ods, a few bytes can stand for millions of repeated rows and cells."""
    row = column = height = width = 0
    tags = rb"<(?:\w+:)?(?:covered-)?(table|table-row|table-cell)([\s/][^<>]*)?>"
    for tag in re.finditer(tags, content):
        repeated = re.search(rb"repeated\s*=\s*.([0-9]{1,12})", tag[2] or b"")
        count = int(repeated[1]) if repeated else 1
        if tag[1] != b"table-cell":
            row, column = (row + count if tag[1] == b"table-row" else 0), 0
            checkpoint()
            continue
        column += count
        if re.search(rb"value|formula", tag[2] or b""):
            height, width = max(height, row), max(width, column)
    if height * width > MAX_CELLS:
        raise InputError(_TOO_LARGE)


def table_of(rows: Rows) -> pd.DataFrame:
    import pandas as pd

    filled: dict[int, dict[int, str]] = {}
    columns: set[int] = set()
    for number, row in enumerate(rows):
        if number > _MAX_ROWS:
            raise InputError(_TOO_LARGE)
        if not row:
            continue
        checkpoint()
        if texts := {k: _text(value) for k, value in enumerate(row) if value not in (None, "")}:
            filled[number] = texts
            columns.update(texts)
            if len(filled) * len(columns) > MAX_CELLS:
                raise InputError(_TOO_LARGE)
    kept = sorted({*columns, *range(max((k for k in columns if k < _NEAR), default=0))})
    if len(filled) * len(kept) > 3 * MAX_CELLS:
        raise InputError(_TOO_LARGE)
    table = [[texts.get(k, "") for k in kept] for texts in filled.values()]
    return pd.DataFrame(table, index=list(filled), dtype=object).astype("category")


def _text(value: object) -> str:
    if isinstance(value, list):  # styled text, in which a raised footnote must not join its number
        return "".join(
            str(part).translate(
                _RAISED
                if getattr(getattr(part, "font", None), "vertAlign", "") == "superscript"
                else {}
            )
            for part in value
        )
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):  # with an exponent, so that 1.234 cannot pass for 1234
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    return str(value)
