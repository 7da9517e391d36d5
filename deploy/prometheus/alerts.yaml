groups:
  - name: driftless
    rules:
      - alert: DriftlessDown
        expr: up{job="driftless"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The server does not answer, or refuses Prometheus's token.

      - alert: DriftlessStoreFailing
        expr: driftless_store_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Nothing new is durable. Look for a full disk or a lost database.

      - alert: DriftlessMapFaulty
        expr: driftless_faulty_maps > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A map is damaged or full. The log names it.

      - alert: DriftlessRecordDamaged
        expr: increase(driftless_damaged_records_total[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: A stored record failed its check. The log names it. Check the disk and the backups.

      - alert: DriftlessHistoryGrowing
        expr: >
          (driftless_history_bytes > 1e9 and driftless_history_limit_bytes == 0)
          or driftless_history_bytes > 1.5 * (driftless_history_limit_bytes > 0)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A map's history grows unchecked. Set --keep-history-bytes, or see why the log says "not published".

      - alert: DriftlessStoreLagging
        expr: driftless_store_lag_seconds > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Commits wait over 10 s. The store is too slow for this fleet.

      - alert: DriftlessSlowReplies
        expr: histogram_quantile(0.99, rate(driftless_request_seconds_bucket[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of replies take longer than a 10 Hz sensor's period.

      - alert: DriftlessMapsBehind
        expr: rate(driftless_shed_searches_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Maps skip their loop search to keep up. Add cores or replicas.

      - alert: DriftlessRefusingMeasurements
        expr: >
          sum without (part) (rate(driftless_refusals_total[5m]))
          > 0.05 * rate(driftless_estimates_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1 measurement in 20 is refused. `driftless sessions list` shows whose.

      - alert: DriftlessVehicleLost
        expr: driftless_sessions{state="lost"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A vehicle is lost. `driftless sessions list` shows which.

      # With honest covariances, at most 2.5% of innovations are above 5.
      - alert: DriftlessOverconfident
        expr: >
          rate(driftless_innovation_bucket{le=~"5(\\.0)?"}[15m])
          / ignoring (le) rate(driftless_innovation_count[15m]) < 0.8
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Measurements disagree with their covariances. Check sigmas, mounts and drift models.
