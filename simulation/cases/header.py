"""Where a table's header is, and where the table ends."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from models.errors import InputError
from simulation.cases.dates import lacks_year, looks_like_date
from simulation.cases.periods import label, number_in
from simulation.cases.values import is_blank, is_suppressed, looks_like_number

if TYPE_CHECKING:
    import pandas as pd

TIME_NAME = re.compile(
    r"\b(dates?|days?|time|t|data|datum|fecha|jour|tag|giorno|d[ií]a|timestamp|onset|period)\b|^date|datum$"
)


def _is_time(text: str) -> bool:
    return looks_like_date(text) or label(text) is not None or lacks_year(text)


def is_header(row: Sequence[str]) -> bool:
    words = [text for text in row[:50] if not is_blank(text)]
    return len(words) > 1 and not any(
        _is_time(t) or looks_like_number(t) or is_suppressed(t) for t in words
    )


def _names_time(row: Sequence[str]) -> bool:
    return any(TIME_NAME.search(text.casefold().replace("_", " ")) for text in row[:50])


def header_line(head: dict[int, list[str]]) -> int:
    """The fullest line above the first line of data; with none, the line before the data."""
    filled = {line: sum(map(bool, row)) for line, row in head.items()}

    def has_counts(row: list[str]) -> bool:
        numbers = sum(map(looks_like_number, row))
        years = [int(text) for text in row if re.fullmatch("(19|20)[0-9]{2}", text)]
        if numbers == len(years) > 1 and set(np.diff(years)) == {1} and row[0].isalpha():
            return False
        timed = any(
            _is_time(t) or (number_in(t) is not None) for t in row[:50] if not looks_like_number(t)
        )
        return bool(numbers) and numbers + timed > 1

    # A line list need have no number at all.
    dated = [
        n
        for n, row in head.items()
        if any(map(_is_time, row[:50])) and filled[n] >= max(filled.values()) - 1
    ]
    for line in [n for n, row in head.items() if has_counts(row)] or dated:
        above = [
            n for n in head if n < line and filled[n] >= max(filled[line] - 1, min(2, len(head[n])))
        ]
        above = above or [n for n in head if n < line and filled[n] > 1]
        plain = [
            n
            for n in above
            if sum(map(_is_time, head[n][:50])) != 1 and not any(map(looks_like_number, head[n]))
        ]

        def rank(n: int) -> tuple[bool, int, bool, int]:
            tags = all(text.startswith(("#", "(", "[")) for text in head[n] if text)
            return not tags, filled[n], _names_time(head[n]), n

        return max(plain or above, key=rank, default=line - 1)
    raise InputError(f"No row with a date or a day was found in the first {len(head)} lines.")


def with_tiers(names: list[str], above: list[str], below: list[str]) -> list[str]:
    """Of a header in two tiers, a name that is missing or repeated is completed from the other."""
    if is_header(below) and not all(names):
        above, names = names, below
    if not is_header(above):
        return names
    joined, group = [], ""
    for name, upper in zip(names, above, strict=True):
        group = upper or group
        joined.append(
            upper if not name else f"{group} {name}".strip() if names.count(name) > 1 else name
        )
    return joined


def second_table(cells: pd.DataFrame, names: list[str]) -> int | None:
    """The line of another title or header, which is set off by a gap or names a time."""
    left = cells.iloc[:, :8]
    numeric = np.zeros(len(cells), dtype=bool)
    for place in left.columns:
        texts = left[place].cat.categories
        numeric |= np.asarray(texts.astype(str).str.match(r"\W*[0-9]"))[left[place].cat.codes]
    sparse = ((left != "").sum(axis=1) < 2).to_numpy()
    after_gap = np.append(False, sparse[:-1] | (np.diff(cells.index) > 1))
    between_data = np.cumsum(numeric).astype(bool) & np.append(numeric[1:], False)
    first_cell = str(cells.iloc[int(numeric.argmax()), 0]) if len(cells) else ""
    for at in np.flatnonzero(~numeric & between_data & (left.iloc[:, 0] != "").to_numpy())[:200]:
        row = [text.strip() for text in cells.iloc[at]]
        if (
            sparse[at]
            and after_gap[at]
            and len(names) > 1
            and first_cell[:1].isdigit()
            and row[0][:1].isalpha()
        ):
            return int(cells.index[at])
        # In a line list, a case may have neither a date nor a number.
        set_off = after_gap[at] and (_names_time(row) or bool(re.match(r"\W*[0-9]", first_cell)))
        if is_header(row) and (set_off or (_names_time(row[:2]) and row != names)):
            repeated = row == names and not any(cells.iloc[at - 1])
            if not repeated:
                return int(cells.index[at])
    return None
