"""The cells of a spreadsheet. Only cells that hold something count towards its size."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING

from models.errors import InputError, unknown
from models.runtime.time_limits import checkpoint

if TYPE_CHECKING:
    import pandas as pd

MAX_CELLS = 3_000_000
_MAX_SHEET_BYTES, _MAX_OTHER_BYTES = 150_000_000, 20_000_000
_MAX_ROWS = 2**20
# Further right than this, columns with nothing in them are closed up.
_NEAR = 100
_TOO_LARGE = (
    f"A workbook may hold {MAX_CELLS:,} cells and unpack to {_MAX_SHEET_BYTES // 10**6} MB."
    " Save it as CSV."
)


def read_workbook(data: bytes, name: str) -> tuple[pd.DataFrame, list[str], str]:
    """The cells by row number from 0, the names of all sheets, and the name of this one."""
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        # Sheets are read row by row, and the rest at once.
        others = sum(
            p.file_size
            for p in parts
            if p.filename.endswith(("xml", "rels")) and "/worksheets/" not in p.filename
        )
        if sum(p.file_size for p in parts) > _MAX_SHEET_BYTES or others > _MAX_OTHER_BYTES:
            raise InputError(_TOO_LARGE)
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name and name not in sheets:
            raise unknown("sheet", name, sheets)
        for title in [name] if name else sheets:
            sheets[title].reset_dimensions()  # its stated size includes cells that are only styled
            cells = _table(sheets[title].iter_rows(values_only=True))
            if min(cells.shape) > 1:
                return cells, list(sheets), title
    except InputError:
        raise
    except Exception:  # openpyxl raises many kinds of error for a damaged file
        raise InputError(
            "This is not a workbook that can be read. Save it as .xlsx or CSV."
        ) from None
    raise InputError("The workbook has no table with two columns.")


def _table(rows: Iterable[Sequence[object]]) -> pd.DataFrame:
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
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):  # with an exponent, so that 1.234 cannot pass for 1234
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    return str(value)
