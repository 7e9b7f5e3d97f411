"""`python app.py` is the dashboard and its subcommands; `gunicorn app:server` serves it."""

import sys

if __name__ == "__main__":
    from cli import main

    sys.exit(main())
elif __name__ != "__mp_main__":  # a job's process, where there is no fork
    from server.application import create_app

    app = create_app()
    server = app.server
    celery = server.extensions["celery"]  # for `celery -A app:celery worker`, if a broker is set
