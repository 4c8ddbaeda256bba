# docs/operator/multi-site.md says what to put in .env and tls/ beside this file.
name: bciweb

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

x-bciweb: &bciweb
  <<: *service
  image: bciweb
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data"]
  environment:
    BCIWEB_URL: ${BCIWEB_URL:?set it in .env to the https address that people use}
    BCIWEB_SECRET_KEY: ${BCIWEB_SECRET_KEY:?set it in .env}
    DATABASE_URL: postgres://bciweb:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/bciweb
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    BCIWEB_METRICS_TOKEN: ${BCIWEB_METRICS_TOKEN:-}
    BCIWEB_IDLE_MINUTES: ${BCIWEB_IDLE_MINUTES:-60}
    BCIWEB_MAX_HEADSETS: ${BCIWEB_MAX_HEADSETS:-150}
    BCIWEB_LOG_FORMAT: json
    # Docker's own networks. Only the proxy is published, and it replaces X-Forwarded-For.
    BCIWEB_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    OPENBLAS_NUM_THREADS: "1"
    # Passed on only if they are set.
    BCIWEB_LOG_LEVEL:
    EMAIL_URL:
    EMAIL_FROM:
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

x-checks: &checks
  interval: 15s
  timeout: 15s
  retries: 4
  start_period: 60s

x-web: &web
  <<: *bciweb
  command: [bciweb, serve, --host, 0.0.0.0, --port, "8000"]
  healthcheck:
    <<: *checks
    test:
      - CMD
      - python
      - -c
      - from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/readyz")

x-worker: &worker
  <<: *bciweb
  stop_grace_period: 60s
  healthcheck:
    <<: *checks
    test:
      - CMD
      - python
      - -c
      - >-
        from os import environ; import psycopg, redis;
        psycopg.connect(environ["DATABASE_URL"]).close();
        redis.from_url(environ["REDIS_URL"]).ping()

services:
  proxy:
    <<: *service
    image: nginx:1.28-alpine
    command: [nginx, -c, /etc/nginx/nginx.conf, -g, "daemon off;"]
    ports: ["80:80", "443:443"]
    volumes:
      - ./nginx.conf:/etc/nginx/nginx.conf:ro
      - ./tls:/etc/nginx/tls:ro
    # nginx looks the servers' addresses up once, so it restarts with them.
    depends_on:
      web1: { condition: service_healthy, restart: true }
      web2: { condition: service_healthy, restart: true }
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:80/healthz"]

  web1: *web
  web2: *web

  live:
    <<: *worker
    command: [bciweb, worker, live]

  analysis:
    <<: *worker
    command: [bciweb, worker, analysis]

  migrate:
    <<: *bciweb
    build: { context: .., dockerfile: docker/Dockerfile }
    command: [bciweb, migrate, --no-input]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    <<: *service
    image: postgres:15-bookworm
    # Terse, or an error would put the values of its statement in the log.
    command:
      - postgres
      - --max_connections=200
      - --log_error_verbosity=terse
      - --log_min_error_statement=panic
    shm_size: 256mb
    environment:
      POSTGRES_USER: bciweb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, bciweb]

  # It saves nothing: owed work is in the database, and is queued again.
  redis:
    <<: *service
    image: redis:7-alpine
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]

volumes:
  data:
  postgres:
