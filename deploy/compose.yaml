# One server with TLS and tokens, watched by Prometheus and Grafana. See docs/deploy.md.

x-driftless: &driftless
  image: driftless
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  # Runs once. DRIFTLESS_HOSTS has the names by which vehicles know this machine.
  credentials:
    <<: *driftless
    build: ..
    entrypoint: [/usr/share/driftless/credentials.sh, /etc/driftless/credentials]
    command: driftless ${DRIFTLESS_HOSTS:-}
    healthcheck: {disable: true}
    volumes: ["credentials:/etc/driftless/credentials"]

  driftless:
    <<: *driftless
    pull_policy: never
    depends_on:
      credentials: {condition: service_completed_successfully}
    restart: unless-stopped
    stop_grace_period: 1m
    ports: ["7420:7420", "7421:7421"]
    volumes:
      - data:/var/lib/driftless
      - credentials:/etc/driftless/credentials

  prometheus:
    image: docker.io/prom/prometheus:v2.53.0
    depends_on: [driftless]
    restart: unless-stopped
    # The server's group, which may read Prometheus's token and no other secret.
    group_add: ["10001"]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - credentials:/etc/driftless/credentials:ro
      - prometheus:/prometheus
    command: [--config.file=/etc/prometheus/prometheus.yaml, --storage.tsdb.path=/prometheus]

  grafana:
    image: docker.io/grafana/grafana:11.1.0
    depends_on: [prometheus]
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/driftless.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/driftless.yaml:ro
      - ./grafana/driftless.json:/etc/grafana/dashboards/driftless.json:ro
      - grafana:/var/lib/grafana

volumes:
  credentials:
  data:
  grafana:
  prometheus:
