# Pushcart and its PostgreSQL. docs/install.md shows how to put the three secrets in .env.
services:
  pushcart:
    build: .
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      PUSHCART_DATABASE_URL: postgres://pushcart:${POSTGRES_PASSWORD:?see docs/install.md}@postgres/pushcart
      PUSHCART_ADMIN__PASSWORD: ${PUSHCART_ADMIN__PASSWORD:?see docs/install.md}
      PUSHCART_ENCRYPTION_KEYS: ${PUSHCART_ENCRYPTION_KEYS:?see docs/install.md}
    ports:
      - 127.0.0.1:8081:8081
    # Longer than delivery.timeout, so that attempts in flight are recorded.
    stop_grace_period: 1m
    read_only: true
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]

  postgres:
    image: postgres:15
    restart: unless-stopped
    command: [postgres, -c, shared_buffers=256MB, -c, max_wal_size=2GB, -c, autovacuum_naptime=10s]
    environment:
      POSTGRES_USER: pushcart
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/install.md}
    healthcheck:
      # Over TCP, which the image's first, temporary server does not listen on.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pushcart]
      interval: 2s
      retries: 60
    shm_size: 256mb
    volumes:
      - postgres:/var/lib/postgresql/data

volumes:
  postgres:
