# A whole installation on one machine, behind your HTTPS proxy. docs/deployment.md explains the file `.env`.
name: marketportal

x-portal: &portal
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  env_file: .env
  environment:
    SECRET_KEY: ${SECRET_KEY:?}
    MARKETPORTAL_URL: ${MARKETPORTAL_URL:?}
    EMAIL_URL: ${EMAIL_URL:?}
    DATABASE_URL: postgres://portal:${POSTGRES_PASSWORD:?}@database/portal
    CELERY_BROKER_URL: redis://broker
  depends_on:
    setup: {condition: service_completed_successfully}
    broker: {condition: service_started}

services:
  setup:
    <<: *portal
    command: [marketportal, setup]
    restart: "no"
    depends_on:
      database: {condition: service_healthy}
  web:
    <<: *portal
    ports: ["127.0.0.1:8000:8000"]
  general:
    <<: *portal
    command: [marketportal, worker, general]
  clearings:
    <<: *portal
    command: [marketportal, worker, clearings]
    stop_grace_period: 6m # a clearing that is under way may finish
  studies:
    <<: *portal
    command: [marketportal, worker, studies, --nice=19]
    cpu_shares: 64
  scheduler:
    <<: *portal
    command: [marketportal, scheduler]

  database:
    image: postgres:15
    restart: unless-stopped
    # A machine that vanishes gives up its locks within a minute.
    command: [postgres, -c, tcp_keepalives_idle=30, -c, tcp_keepalives_interval=10, -c, tcp_keepalives_count=3]
    shm_size: 256mb
    environment:
      POSTGRES_USER: portal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=portal]
      interval: 3s
      retries: 40
    volumes: ["database:/var/lib/postgresql/data"]
  broker:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""] # the database holds the truth

volumes:
  database:
