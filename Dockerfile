ARG BASE=python:3.11.13-slim-bookworm
FROM ${BASE}

ENV PYTHONUNBUFFERED=1 PATH=/opt/venv/bin:$PATH
WORKDIR /app
COPY requirements.txt .
RUN python3 -m venv /opt/venv && pip install --no-cache-dir -r requirements.txt
COPY app.py cli.py gunicorn.conf.py ./
COPY assets assets
COPY components components
COPY models models
COPY simulation simulation

USER 65534:65534
EXPOSE 8050
CMD ["gunicorn", "app:server", "--bind", "0.0.0.0:8050"]
