# Two replicas on one PostgreSQL, behind HAProxy, to try a cluster on one machine. It has neither
# TLS nor tokens, so its ports are published on loopback alone.
#
#   POSTGRES_PASSWORD=... docker compose up
x-replica: &replica
  image: driftless
  command:
    - --listen=0.0.0.0:7420
    - --http=0.0.0.0:7421
    - --insecure
    - --keep-history-bytes=4000000000
  environment:
    DRIFTLESS_STORE: postgresql://driftless@postgres/driftless
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  stop_grace_period: 60s

services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: driftless
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - maps:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=driftless]
      interval: 2s
      retries: 30
    restart: unless-stopped

  replica-1:
    <<: *replica
    ports: ["127.0.0.1:7421:7421"]

  replica-2: *replica

  haproxy:
    image: haproxy:2.6
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports: ["127.0.0.1:7420:7420"]
    depends_on: [replica-1, replica-2]
    restart: unless-stopped

volumes:
  maps:
