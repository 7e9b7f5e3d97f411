"""Where background jobs run: in forked processes by default, or on Celery if a broker is set."""

import atexit
import json
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any

import diskcache
from dash import CeleryManager, DiskcacheManager
from filelock import FileLock, Timeout

from components.panel import encode
from components.settings import Settings
from models.errors import InputError

FULL = "The server's queue of long jobs is full. Try again in a moment."
_KEPT_SECONDS = 600

# SQLite's own locks do not survive a fork made while another thread is inside it.
_cache_lock = threading.RLock()


def _alone(method: Any) -> Any:
    @wraps(method)
    def locked(*arguments: Any, **named: Any) -> Any:
        with _cache_lock:
            return method(*arguments, **named)

    return locked


class LocalJobs(DiskcacheManager):
    """Results wait in a private folder, shared by the workers forked from this process."""

    def __init__(self) -> None:
        self.folder, owner = tempfile.mkdtemp(prefix="quarantine-lab-"), os.getpid()

        @atexit.register
        def remove() -> None:
            if os.getpid() == owner:
                shutil.rmtree(self.folder, ignore_errors=True)

        cache = diskcache.Cache(self.folder, size_limit=100_000_000)
        cache.close()  # each process opens its own connection
        super().__init__(cache, expire=_KEPT_SECONDS)

    call_job_fn = _alone(DiskcacheManager.call_job_fn)
    get_progress = _alone(DiskcacheManager.get_progress)
    get_result = _alone(DiskcacheManager.get_result)
    get_updated_props = _alone(DiskcacheManager.get_updated_props)
    terminate_job = _alone(DiskcacheManager.terminate_job)


class BrokerJobs(CeleryManager):
    def __init__(self, settings: Settings) -> None:
        from celery import Celery

        celery = Celery("quarantine_lab", broker=settings.broker, backend=settings.broker)
        celery.conf.update(
            result_expires=_KEPT_SECONDS,
            task_time_limit=3 * settings.job_seconds,
            worker_concurrency=settings.jobs,
            worker_prefetch_multiplier=1,
            task_acks_late=True,  # so that waiting jobs stay in the queue, where they are counted
            broker_connection_retry_on_startup=True,
        )
        self.queue = max(settings.queue, 1)
        super().__init__(celery)

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        backend = self.handle.backend
        if backend.client.llen(self.handle.conf.task_default_queue) < self.queue:
            return super().call_job_fn(key, job_fn, args, context)
        ticket = args[0].get("ticket") if isinstance(args[0], dict) else ""
        backend.set(key, json.dumps(encode({"error": FULL, "ticket": ticket})))
        return "refused"


@contextmanager
def turn(folder: str, settings: Settings) -> Iterator[None]:
    """Wait for one of the running places. They are file locks, which a killed job lets go of."""

    def take(kind: str, count: int) -> bool:
        for number in range(count):
            with suppress(Timeout):
                held.enter_context(FileLock(Path(folder) / f"{kind}{number}.lock", blocking=False))
                return True
        return False

    with ExitStack() as held:
        if not take("admitted", settings.jobs + settings.queue):
            raise InputError(FULL)
        deadline = time.monotonic() + settings.job_seconds
        while not take("running", settings.jobs):
            if time.monotonic() > deadline:
                raise InputError(FULL)
            time.sleep(0.1)
        yield


def give_way() -> None:
    """Sliders come first when processors are short."""
    if hasattr(os, "setpriority"):
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, 15)
