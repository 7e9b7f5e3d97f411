"""`python app.py` is the dashboard and its subcommands; `gunicorn app:server` serves it."""

import sys

if __name__ == "__main__":
    from cli import main

    sys.exit(main())
else:
    from components.server import create_app

    app = create_app()
    server = app.server
    celery = server.extensions["celery"]  # for `celery -A app:celery worker`, if a broker is set
