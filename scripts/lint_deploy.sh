#!/usr/bin/env bash
# Checks the Prometheus configuration, the alert rules and the dashboard's queries with promtool.
set -euo pipefail
cd "$(dirname "$0")/.."

# Debian 12 has promtool only in a package that starts a Prometheus server, so that is unpacked
# and not installed.
tools=$PWD/build-lint/prometheus
PATH=$PATH:$tools/usr/bin
if ! command -v promtool >/dev/null; then
  mkdir -p "$tools"
  (cd "$tools" && apt-get download -qq prometheus && dpkg-deb --extract prometheus_*.deb .)
fi

promtool check config --syntax-only deploy/prometheus/prometheus.yaml
promtool check rules deploy/prometheus/alerts.yaml
promtool test rules deploy/prometheus/alerts_test.yaml

# promtool parses a query only as part of a rule.
jq '{groups: [{name: "dashboard", rules: [.panels[].targets[].expr
      | gsub("\\$__rate_interval"; "5m") | {record: "query", expr: .}]}]}' \
  deploy/grafana/driftless.json | promtool check rules --lint=none /dev/stdin

# A query for a metric that has been renamed is valid, and silent for ever.
grep -ohE 'driftless_[a-z_]+' deploy/prometheus/alerts.yaml deploy/grafana/driftless.json |
  sed -E 's/_(bucket|count|sum)$//' | sort -u | while read -r metric; do
  grep -qrF "\"$metric\"" server || { echo "The server has no metric $metric" >&2 && exit 1; }
done
