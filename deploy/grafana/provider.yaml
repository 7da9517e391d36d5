apiVersion: 1
providers:
  - name: Driftless
    type: file
    options: {path: /etc/grafana/dashboards}
