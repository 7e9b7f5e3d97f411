# Any Debian base with Python 3.11 or later and venv will do.
ARG BASE=python:3.11.13-slim-bookworm
# hadolint ignore=DL3006
FROM ${BASE}

ENV PATH=/opt/venv/bin:$PATH PYTHONUNBUFFERED=1 QUARANTINE_LAB_HOST=0.0.0.0 QUARANTINE_LAB_PORT=8050
WORKDIR /app
COPY requirements.txt .
# The libraries' own tests and source maps are a fifth of their size.
RUN python3 -m venv /opt/venv && pip install --no-cache-dir -r requirements.txt \
    && find /opt/venv \( -name tests -o -name labextension -o -name '*.js.map' \) -prune -exec rm -r {} + \
    && rm -rf /opt/venv/share
COPY app.py cli.py gunicorn.conf.py quarantine_lab.py ./
COPY assets assets
COPY components components
COPY models models
COPY server server
COPY simulation simulation
# Nothing can be written at run time, so the bytecode is made now.
RUN python -m compileall -q . && chmod -R a+rX .

USER 65534:65534
EXPOSE 8050
HEALTHCHECK --interval=15s --timeout=5s --start-period=40s CMD ["python", "-c", \
    "import os, urllib.request as u; u.urlopen(f\"http://127.0.0.1:{os.environ['QUARANTINE_LAB_PORT']}/health\", timeout=4)"]
CMD ["gunicorn", "app:server"]
