# One container:      docker compose up
# Several replicas:   docker compose --profile replicas up proxy
x-lab: &lab
  build: .
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true
  restart: unless-stopped

x-settings: &settings
  QUARANTINE_LAB_WORKERS:
  QUARANTINE_LAB_PREFIX:
  QUARANTINE_LAB_MODELS:
  QUARANTINE_LAB_LESSONS:
  QUARANTINE_LAB_DISEASES:
  QUARANTINE_LAB_JOBS:
  QUARANTINE_LAB_QUEUE:
  QUARANTINE_LAB_JOB_SECONDS:
  QUARANTINE_LAB_REQUEST_SECONDS:
  QUARANTINE_LAB_UPLOAD_MB:

x-shared: &shared
  <<: *lab
  profiles: [replicas]
  depends_on: [redis]
  environment:
    <<: *settings
    QUARANTINE_LAB_BROKER: redis://redis:6379/0

services:
  lab:
    <<: *lab
    environment: *settings
    ports: ["${QUARANTINE_LAB_PORT:-8050}:8050"]

  replica:
    <<: *shared
    deploy:
      replicas: ${QUARANTINE_LAB_REPLICAS:-3}

  worker:
    <<: *shared
    command: [celery, -A, "app:celery", worker]
    healthcheck:
      disable: true

  redis:
    profiles: [replicas]
    image: redis:7.4-alpine
    command: [redis-server, --save, ""]
    restart: unless-stopped

  proxy:
    profiles: [replicas]
    image: nginx:1.28-alpine
    depends_on: [replica, worker]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    ports: ["${QUARANTINE_LAB_PORT:-8050}:8080"]
    restart: unless-stopped
