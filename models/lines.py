"""Which line of a model file a fault is on. The TOML parser keeps no positions."""

import re

from models.errors import InputError, Path

_HEADER = re.compile(r"\s*(\[\[?)([^\]=,]+)\]\]?\s*(#.*)?$")
_KEY = re.compile(r"""\s*([^\s=#{\[][^=#{]*?)\s*=""")


def located(error: InputError, text: str) -> InputError:
    """The error with its line number in front, if it has a place in the file."""
    lines = text.split("\n")
    paths = _paths(lines)
    wanted = tuple(str(step).lower() if n == 0 else step for n, step in enumerate(error.path))
    while wanted and not any(path[: len(wanted)] == wanted for path in paths):
        wanted = wanted[:-1]
    candidates = [n for n, path in enumerate(paths) if path[: len(wanted)] == wanted]
    # Within the place, the line that holds the offending name.
    pattern = rf"(?<!\w){re.escape(error.name)}(?!\w)"
    named = [n for n in candidates if error.name and re.search(pattern, lines[n].partition("#")[0])]
    if not (named or wanted):
        return error
    return InputError(f"Line {(named or candidates)[0] + 1}: {error}")


def _paths(lines: list[str]) -> list[Path]:
    """For each line, the table and key that it belongs to."""
    table: Path = ()
    path: Path = ()
    counts: dict[Path, int] = {}
    paths = []
    for line in lines:
        if header := _HEADER.match(line):
            table = _steps(header[2])
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table = (*table, counts[table])
            path = table
        elif key := _KEY.match(line[:200]):
            path = (*table, *_steps(key[1]))
        paths.append((str(path[0]).lower(), *path[1:]) if path else ())
    return paths


def _steps(dotted: str) -> Path:
    return tuple(step.strip().strip("\"'") for step in dotted.split("."))
