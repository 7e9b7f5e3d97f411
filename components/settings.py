"""What an admin can set, from environment variables that start with QUARANTINE_LAB_."""

import os
import re
from dataclasses import dataclass

from models.errors import InputError, quoted
from simulation import service


def _text(name: str) -> str:
    return os.environ.get(f"QUARANTINE_LAB_{name}", "").strip()


def _whole(name: str, default: int, low: int, high: int) -> int:
    text = _text(name) or str(default)
    if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
        raise InputError(
            f"QUARANTINE_LAB_{name} must be a whole number from {low} to {high}, not"
            f" {quoted(text)}."
        )
    return int(text)


@dataclass(frozen=True)
class Settings:
    port: int
    workers: int
    prefix: str
    broker: str
    jobs: int
    queue: int
    job_seconds: int
    request_seconds: int
    upload_bytes: int


def settings() -> Settings:
    prefix = _text("PREFIX").strip("/")
    if not re.fullmatch(r"[\w./~-]*", prefix, re.ASCII):
        raise InputError(
            f"QUARANTINE_LAB_PREFIX must be a path such as /lab, not {quoted(prefix)}."
        )
    most = service.MAX_DATA_BYTES // 10**6
    return Settings(
        port=_whole("PORT", 8050, 1, 65535),
        workers=_whole("WORKERS", 2, 1, 256),
        prefix=f"/{prefix}/" if prefix else "/",
        broker=_text("BROKER"),
        jobs=_whole("JOBS", 2, 1, 256),
        queue=_whole("QUEUE", 10, 0, 10_000),
        job_seconds=_whole("JOB_SECONDS", 120, 1, 3600),
        request_seconds=_whole("REQUEST_SECONDS", 15, 1, 30),
        upload_bytes=_whole("UPLOAD_MB", most, 1, most) * 10**6,
    )
