"""Tables inside other things: zip and gzip archives, and JSON."""

from __future__ import annotations

import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from models.errors import InputError, unknown
from models.runtime.time_limits import checkpoint

MAX_BYTES = 50_000_000
MAX_JSON_BYTES = 20_000_000
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".json", ".gz", ".dat", ".tab", ".txt")
_BESIDE = re.compile(r"(^|/)(\.|__macosx|read.?me|licen[sc]e|meta.?data)", re.I)


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(b"\xd0\xcf\x11\xe0")
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return True
    return "[Content_Types].xml" in names or "mimetype" in names


def unpacked(data: bytes, wanted: str) -> tuple[bytes, list[str], str]:
    """The table's own bytes; and of a zip archive with several, their names and this one's."""
    names: list[str] = []
    chosen = ""
    for _ in range(2):
        try:
            if data.startswith(b"\x1f\x8b"):
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
            elif data.startswith(b"PK\x03\x04") and not is_workbook(data):
                archive = zipfile.ZipFile(io.BytesIO(data))
                names = [
                    name
                    for ending in _TABLES
                    for name in archive.namelist()
                    if name.lower().endswith(ending) and not _BESIDE.search(name)
                ]
                if not names:
                    raise InputError("The zip archive holds no table, such as a .csv file.")
                if wanted and len(names) > 1 and wanted not in names:
                    raise unknown("file in the zip archive:", wanted, names)
                chosen = wanted if wanted in names else names[0]
                data = archive.open(chosen).read(MAX_BYTES + 1)
        except InputError:
            raise
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError):
            raise InputError(
                "The archive is damaged, or needs a password. Unpack it first."
            ) from None
        if len(data) > MAX_BYTES:
            raise InputError(f"A data file may be at most {MAX_BYTES // 10**6} MB once unpacked.")
    return (data, names, chosen) if len(names) > 1 else (data, [], "")


def json_rows(text: str) -> list[Any] | None:
    """A header and rows, from records, columns or dates as keys. None if the text is not JSON."""
    if not re.match(r'\s*(\[\s*[{\[\]]|\{\s*["}])', text):
        return None
    if len(text) > MAX_JSON_BYTES:
        raise InputError(
            f"A JSON file may be at most {MAX_JSON_BYTES // 10**6} MB. Save it as CSV."
        )
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.splitlines() if line.strip()]
        tables = sorted(_tables(content, 0), key=len)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid JSON: {str(error)[:100]}.") from None
    if not tables:
        raise InputError('The JSON holds no list of records, such as [{"date": …, "cases": …}].')
    if len(tables) > 1 and 2 * len(tables[-2]) > len(tables[-1]):
        raise InputError("The JSON holds several tables. Save the one that you need.")
    if isinstance(tables[-1][0], list):
        return tables[-1]
    records = [dict(_flat(record, "")) for record in tables[-1]]
    names = list(dict.fromkeys(name for record in records for name in record))
    return [names, *([record.get(name) for name in names] for record in records)]


def _tables(node: Any, depth: int) -> Iterator[list[Any]]:
    values = list(node.values()) if isinstance(node, dict) else node
    if not isinstance(values, list) or not values or depth > 4:
        return
    kinds = set(map(type, values))
    if isinstance(node, list):
        yield from [node] if kinds in ({dict}, {list}) else ()
    elif kinds == {list} and not any(isinstance(x, dict | list) for v in values for x in v):
        yield [list(node), *map(list, zip(*values, strict=True))]
    elif all(key[:1].isdigit() for key in node) and list not in kinds:
        yield [{"date": k} | (v if isinstance(v, dict) else {"value": v}) for k, v in node.items()]
    else:
        for value in values:
            yield from _tables(value, depth + 1)


def _flat(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, object]]:
    checkpoint()
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 4:
            yield from _flat(
                value, "" if key in ("attributes", "properties") else f"{prefix}{key}."
            )
        elif not isinstance(value, dict | list):
            yield prefix + key, value
