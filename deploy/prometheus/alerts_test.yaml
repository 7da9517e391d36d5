# promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]

tests:
  - name: a healthy server raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="driftless"}', values: 1x40}
      - {series: driftless_store_failing, values: 0x40}
      - {series: driftless_faulty_maps, values: 0x40}
      - {series: driftless_damaged_records_total, values: 0x40}
      - {series: 'driftless_history_bytes{instance="bounded"}', values: 4200000000x40}
      - {series: 'driftless_history_limit_bytes{instance="bounded"}', values: 4000000000x40}
      - {series: 'driftless_history_bytes{instance="unbounded"}', values: 500000000x40}
      - {series: 'driftless_history_limit_bytes{instance="unbounded"}', values: 0x40}
      - {series: driftless_store_lag_seconds, values: 0.1x40}
      - {series: 'driftless_request_seconds_bucket{le="0.1"}', values: 0+1000x40}
      - {series: 'driftless_request_seconds_bucket{le="1"}', values: 0+1001x40}
      - {series: 'driftless_request_seconds_bucket{le="+Inf"}', values: 0+1001x40}
      - {series: driftless_shed_searches_total, values: 7x40}
      - {series: driftless_estimates_total, values: 0+1000x40}
      - {series: 'driftless_refusals_total{part="fix"}', values: 0+30x40}
      - {series: 'driftless_sessions{state="lost"}', values: 0x40}
      - {series: 'driftless_sessions{state="tracking"}', values: 9x40}
      - {series: 'driftless_innovation_bucket{le="5"}', values: 0+98x40}
      - {series: driftless_innovation_count, values: 0+100x40}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 40m, exp_samples: []}

  - name: each fault raises its alert
    interval: 1m
    input_series:
      - {series: 'up{job="driftless"}', values: 0x40}
      - {series: driftless_store_failing, values: 1x40}
      - {series: driftless_faulty_maps, values: 1x40}
      - {series: driftless_damaged_records_total, values: 0x20 1x20}
      - {series: 'driftless_history_bytes{instance="bounded"}', values: 900000000x40}
      - {series: 'driftless_history_limit_bytes{instance="bounded"}', values: 100000000x40}
      - {series: 'driftless_history_bytes{instance="unbounded"}', values: 2000000000x40}
      - {series: 'driftless_history_limit_bytes{instance="unbounded"}', values: 0x40}
      - {series: driftless_store_lag_seconds, values: 30x40}
      - {series: 'driftless_request_seconds_bucket{le="0.1"}', values: 0+900x40}
      - {series: 'driftless_request_seconds_bucket{le="1"}', values: 0+1000x40}
      - {series: 'driftless_request_seconds_bucket{le="+Inf"}', values: 0+1000x40}
      - {series: driftless_shed_searches_total, values: 0+5x40}
      - {series: driftless_estimates_total, values: 0+1000x40}
      - {series: 'driftless_refusals_total{part="fix"}', values: 0+30x40}
      - {series: 'driftless_refusals_total{part="odometry"}', values: 0+30x40}
      - {series: 'driftless_sessions{state="lost"}', values: 1x40}
      - {series: 'driftless_innovation_bucket{le="5"}', values: 0+50x40}
      - {series: driftless_innovation_count, values: 0+100x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="DriftlessDown"}', value: 1}
          - {labels: '{alertname="DriftlessStoreFailing"}', value: 1}
          - {labels: '{alertname="DriftlessMapFaulty"}', value: 1}
          - {labels: '{alertname="DriftlessRecordDamaged"}', value: 1}
          - {labels: '{alertname="DriftlessHistoryGrowing"}', value: 2}
          - {labels: '{alertname="DriftlessStoreLagging"}', value: 1}
          - {labels: '{alertname="DriftlessSlowReplies"}', value: 1}
          - {labels: '{alertname="DriftlessMapsBehind"}', value: 1}
          - {labels: '{alertname="DriftlessRefusingMeasurements"}', value: 1}
          - {labels: '{alertname="DriftlessVehicleLost"}', value: 1}
          - {labels: '{alertname="DriftlessOverconfident"}', value: 1}
