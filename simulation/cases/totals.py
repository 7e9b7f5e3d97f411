"""Rows that are the total of other rows, and would be counted twice in a sum."""

import re
from collections.abc import Sequence

import numpy as np

from models.errors import InputError, quoted

TOTAL = re.compile(
    r"(grand |sub-?)?(totals?e?|totaal|sum|summe|somme|gesamt|insgesamt|all(?! saints)|alle|overall"
    r"|average|mean|both sexes|合计|合計|全国|итого)\b|.* (total|gesamt)\W*$"
    r"|(world|global|national|nationwide|bundesweit|both)$",
    re.I,
)
_CONTINENTS = {"Africa", "Asia", "Europe", "North America", "South America", "Oceania", "Americas"}


def refuse_totals(
    values: np.ndarray, groups: np.ndarray, labels: Sequence[np.ndarray]
) -> list[str]:
    """`groups` numbers each value's date, and `labels` are its row's texts, by column.

    Returns a note where a total is possible but not likely.
    """

    def refusal(name: str, verb: str) -> InputError:
        return InputError(
            f"{name} {verb} the total of other rows, so a sum would count them twice. Choose that"
            " row alone, or remove it.",
            name="where",
        )

    for column in labels:
        distinct = set(column.tolist())
        for text in sorted(filter(TOTAL.match, distinct)) if len(distinct) > 1 else ():
            raise refusal(quoted(text), "seems to be")
        for text in (
            sorted(distinct & _CONTINENTS) if distinct - _CONTINENTS - {"", "Other"} else ()
        ):
            raise refusal(quoted(text), "seems to be")
    values = np.abs(np.nan_to_num(values))
    sums, top = np.bincount(groups, values), np.zeros(groups.max() + 1)
    np.maximum.at(top, groups, values)
    # With one other row that has cases, being equal to it is no evidence.
    several = np.bincount(groups, values > 0) > 2
    if not several.any():
        return []
    rest, top = (sums - top)[several], top[several]
    row = int(np.where(several[groups], values, 0).argmax())
    own = [column[row] for column in labels if len(set(column.tolist())) > 1]
    name = next(
        map(quoted, filter(None, own)), "The row without a place" if own else "The largest row"
    )
    # Totals by two or three groupings at once make the rest a multiple of the grand total.
    for multiple, within in ((1, 0.02), (2, 0.002), (3, 0.002)):
        if np.abs(rest - multiple * top).sum() <= within * rest.sum() and top.sum() > 9:
            raise refusal(name, "is")
    if 0.85 < rest.sum() / top.sum() < 1.05:
        return [
            f"{name} is about as large as all the others. If it is their total, choose it alone."
        ]
    return []
