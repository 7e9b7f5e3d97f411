"""The dashboard in one process on waitress, which runs wherever Python does."""

import sys
from contextlib import suppress

from waitress import create_server

from models.errors import InputError
from server.application import create_app
from server.load_shedding import THREADS
from server.settings import settings

# A browser holds six connections open, so this is for a class of 300.
_CONNECTIONS = 2000


def serve(host: str, port: int | None) -> None:
    port = settings().port if port is None else port
    if not 0 <= port <= 65535:
        raise InputError(f"A port is a number from 0 to 65535, not {port}.")
    application, limit = create_app().server, _connection_limit()
    try:
        server = create_server(
            application,
            host=host,
            port=port,
            threads=THREADS,
            connection_limit=limit,
            asyncore_use_poll=sys.platform != "win32",
            # Where connections are scarce, idle ones soon make way. A browser opens them again.
            channel_timeout=30 if limit == _CONNECTIONS else 3,
            cleanup_interval=1,
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot listen on {host}:{port} ({error}). Try another --port or --host."
        ) from None
    print(
        f"Quarantine Lab is at http://{host}:{port}{settings().prefix} (Ctrl+C stops it)",
        flush=True,
    )
    server.run()


def _connection_limit() -> int:
    if sys.platform == "win32":
        return 500  # select() takes 512 sockets there
    import resource

    # A connection may also need a temporary file each way.
    wanted, (soft, hard) = 3 * _CONNECTIONS, resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard)
            )
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return _CONNECTIONS if files < 0 else min(_CONNECTIONS, files * 3 // 4)
