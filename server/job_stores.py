"""Where a job's request, progress and reply wait: in a folder, or in Redis for replicas."""

import atexit
import os
import secrets
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol


class JobStore(Protocol):
    """Values that expire. A store that cannot be reached raises `OSError`."""

    def put(self, key: str, value: bytes, seconds: int) -> None: ...

    def get(self, key: str) -> bytes | None: ...

    def renew(self, key: str, seconds: int) -> bool:
        """False if the value has gone."""

    def holds(self, key: str) -> bool: ...

    def delete(self, key: str) -> None: ...

    def count(self, prefix: str) -> int: ...


class FolderStore:
    """A private folder, shared by forked workers. A file's modification time is when it expires."""

    def __init__(self) -> None:
        self._folder, owner = Path(tempfile.mkdtemp(prefix="quarantine-lab-")), os.getpid()

        @atexit.register
        def remove() -> None:
            if os.getpid() == owner:
                shutil.rmtree(self._folder, ignore_errors=True)

    @property
    def folder(self) -> Path:
        """Made again whenever a system has cleaned its temporary files."""
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if hasattr(os, "getuid") and self._folder.lstat().st_uid != os.getuid():
            raise PermissionError("another user has taken the folder for jobs")
        return self._folder

    def put(self, key: str, value: bytes, seconds: int) -> None:
        draft = self.folder / f"draft-{secrets.token_hex(8)}.value"
        draft.write_bytes(value)
        os.utime(draft, (time.time() + seconds,) * 2)
        try:
            draft.replace(self._path(key))
        except PermissionError:  # Windows cannot replace a file while it is being read
            time.sleep(0.05)
            draft.replace(self._path(key))

    def get(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError):
            return self._path(key).read_bytes() if self.holds(key) else None
        return None

    def renew(self, key: str, seconds: int) -> bool:
        with suppress(FileNotFoundError):
            if self.holds(key):
                os.utime(self._path(key), (time.time() + seconds,) * 2)
                return True
        return False

    def holds(self, key: str) -> bool:
        return _seconds_left(self._path(key)) > 0

    def delete(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)

    def count(self, prefix: str) -> int:
        """Also clears away what has expired."""
        left = {path: _seconds_left(path) for path in self.folder.glob("*.value")}
        for path in (path for path, seconds in left.items() if seconds < -60):
            path.unlink(missing_ok=True)
        return sum(path.name.startswith(prefix) and seconds > 0 for path, seconds in left.items())

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.value"


def _seconds_left(path: Path) -> float:
    try:
        return path.stat().st_mtime - time.time()
    except FileNotFoundError:
        return 0


class RedisStore:
    def __init__(self, url: str) -> None:
        import redis

        self._redis = redis.Redis.from_url(url, socket_timeout=3, socket_connect_timeout=3)
        self._error = redis.RedisError

    def put(self, key: str, value: bytes, seconds: int) -> None:
        self._call("set", key, value, ex=seconds)

    def get(self, key: str) -> bytes | None:
        return self._call("get", key)

    def renew(self, key: str, seconds: int) -> bool:
        return bool(self._call("expire", key, seconds))

    def holds(self, key: str) -> bool:
        return bool(self._call("exists", key))

    def delete(self, key: str) -> None:
        self._call("delete", key)

    def count(self, prefix: str) -> int:
        return len(self._call("keys", f"{prefix}*"))

    def _call(self, command: str, key: str, *arguments: object, **named: object) -> Any:
        try:
            return getattr(self._redis, command)(f"quarantine-lab:{key}", *arguments, **named)
        except self._error as error:
            raise OSError("Redis does not answer") from error
