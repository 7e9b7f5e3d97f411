"""Folders of TOML files that an admin or a teacher adds to a server."""

import logging
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

from models.documents import decode
from models.errors import InputError
from models.schema import MAX_BYTES

T = TypeVar("T")

_MOST_BYTES = 4 * MAX_BYTES  # UTF-32 takes four bytes a letter


def read_text(data: bytes) -> str:
    if len(data) > _MOST_BYTES:
        raise InputError(f"The file may be at most {MAX_BYTES // 1000} KB.")
    return decode(data)


def load(
    variable: str,
    read: Callable[[str, str], T],
    id_of: Callable[[str], str] = str,
    taken: Collection[str] = (),
) -> tuple[dict[str, T], list[str]]:
    """What `read(text, id)` makes of each file in the folder that `variable` names, by id.

    A file that does not load gets a sentence in the second result, and stops no other.
    """
    folder = os.environ.get(variable, "")
    found: dict[str, T] = {}
    faults = []
    try:
        paths = sorted(Path(folder).iterdir()) if folder else []
    except OSError as error:
        paths, faults = [], [f"The folder in {variable} cannot be read: {error.strerror}."]
    for path in paths:
        # Names with a leading dot are editors' and macOS's own files.
        if path.suffix.lower() != ".toml" or path.name.startswith("."):
            continue
        id = id_of(path.stem)
        try:
            if id in taken or id in found:
                raise InputError("Another file has this id. Rename the file.")
            with path.open("rb") as file:
                found[id] = read(read_text(file.read(_MOST_BYTES + 1)), id)
        except (InputError, OSError) as error:
            faults.append(f"{path.name} was not loaded. {getattr(error, 'strerror', error)}")
    for fault in faults:
        logging.getLogger("quarantine_lab").warning(fault)
    return found, faults
