"""Environment variables that start with QUARANTINE_LAB_, and the limit that the page states."""

import os

from models.errors import InputError, quoted
from simulation.cases.containers import MAX_BYTES


def text_setting(name: str) -> str:
    return os.environ.get(f"QUARANTINE_LAB_{name}", "").strip()


def whole_setting(name: str, default: int, low: int, high: int) -> int:
    text = text_setting(name) or str(default)
    if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
        raise InputError(
            f"QUARANTINE_LAB_{name} must be a whole number from {low} to {high}, not"
            f" {quoted(text)}."
        )
    return int(text)


def upload_bytes() -> int:
    most = MAX_BYTES // 10**6
    return whole_setting("UPLOAD_MB", most, 1, most) * 10**6
