# Redis, PostgreSQL, a watcher on ./inbox, workers and the review page. docs/deployment.md says how to start it.
name: hdr

x-hdr: &hdr
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  environment: &settings
    HDR_DATABASE_URL: postgresql://hdr:${POSTGRES_PASSWORD:?put it in .env}@postgres:5432/hdr
    HDR_BROKER_URL: redis://:${REDIS_PASSWORD:?put it in .env}@redis:6379/0
    HDR_STORAGE_URL: /scans
    HDR_AUDIT_SHARE: ${HDR_AUDIT_SHARE:-0}
    HDR_LOG_FORMAT: json
  volumes:
    - scans:/scans
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy
  healthcheck:
    test: [CMD, hdr, doctor, --only, schema, --only, broker, --only, storage]
    interval: 60s
    timeout: 30s
    start_period: 30s

services:
  redis:
    image: redis:7-alpine
    user: redis
    restart: unless-stopped
    # No volume: the queue is rebuilt from the database.
    command:
      [redis-server, --save, "", --maxmemory-policy, noeviction, --requirepass, "${REDIS_PASSWORD:?put it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put it in .env}
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s

  postgres:
    image: postgres:17-alpine
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: hdr
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets up a new database listens on its socket only.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, hdr]
      interval: 5s
      start_period: 60s

  migrate:
    <<: *hdr
    command: [hdr, db, upgrade]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      disable: true

  watcher:
    <<: *hdr
    command: [hdr, watch, /inbox, --pipeline, "${PIPELINE:-page}"]
    volumes:
      - scans:/scans
      - ${INBOX:-./inbox}:/inbox

  worker:
    <<: *hdr
    command: [hdr, worker, --concurrency, "${CONCURRENCY:-2}"]

  review:
    <<: *hdr
    command: [hdr, review, --host, 0.0.0.0, --port, "8000", --allow-host, "${REVIEW_HOST:-review}"]
    environment:
      <<: *settings
      HDR_REVIEW_TOKEN: ${HDR_REVIEW_TOKEN:?put it in .env}
    ports:
      - 127.0.0.1:${REVIEW_PORT:-8000}:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/sign-in')"]
      interval: 30s
      start_period: 30s

volumes:
  database:
  scans:
