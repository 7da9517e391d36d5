global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: driftless
    scheme: https
    tls_config: {ca_file: /etc/driftless/credentials/cert.pem}
    authorization: {credentials_file: /etc/driftless/credentials/prometheus.token}
    static_configs:
      - targets: ["driftless:7421"]
