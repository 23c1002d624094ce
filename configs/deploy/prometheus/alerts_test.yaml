# promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a healthy pair, one of them catching up, fires nothing
    interval: 1m
    input_series:
      - {series: 'weir_ready{job="weir", instance="a"}', values: 1x70}
      - {series: 'weir_ready{job="weir", instance="b"}', values: 0x5 1x64}
      - {series: 'weir_edges_total{job="weir", instance="a"}', values: 0+6000x70}
      - {series: 'weir_lag_records{job="weir", instance="b", partition="0"}', values: 9000000-100000x70}
      - {series: 'weir_rejected_total{job="weir", instance="a", reason="late"}', values: 0+1x70}
      - {series: 'weir_notices_total{job="weir", instance="a", kind="offset_gap"}', values: 3x70}
      - {series: 'weir_evictions_total{job="weir", instance="a", cause="time"}', values: 0+6000x70}
      - {series: 'weir_limits_total{job="weir", instance="a", rule="r", limit="edges"}', values: 0+1x70}
      - {series: 'weir_missing_attributes_total{job="weir", instance="a", attribute="fee"}', values: 0+3000x70}
      - {series: 'weir_alerts_total{job="weir", instance="a", rule="r"}', values: 0+5x70}
      - {series: 'weir_reload_ok{job="weir", instance="a"}', values: 1x70}
      - {series: 'weir_group_rule_sets{job="weir", instance="a"}', values: 2x10 1x59}
      - {series: 'weir_snapshot_timestamp_seconds{job="weir", instance="a", graph="0"}', values: 0+60x70}
      - {series: 'weir_snapshot_timestamp_seconds{job="weir", instance="b", graph="0"}', values: -9000x70}
      - {series: 'weir_snapshot_failures_total{job="weir", instance="a", operation="save"}', values: 0x30 1x39}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[70m])
        eval_time: 70m
        exp_samples: []

  - name: each fault of a running instance fires its alert
    interval: 1m
    input_series:
      - {series: 'weir_ready{job="weir", instance="a"}', values: 1x40}
      - {series: 'weir_ready{job="weir", instance="b"}', values: 0x40}
      - {series: 'weir_edges_total{job="weir", instance="a"}', values: 0+6000x40}
      - {series: 'weir_lag_records{job="weir", instance="a", partition="0"}', values: 0+5000x40}
      - {series: 'weir_rejected_total{job="weir", instance="a", reason="late"}', values: 0+100x40}
      - {series: 'weir_notices_total{job="weir", instance="a", kind="offset_gap"}', values: 0x20 1x19}
      - {series: 'weir_evictions_total{job="weir", instance="a", cause="cap"}', values: 0+10x40}
      - {series: 'weir_limits_total{job="weir", instance="a", rule="r", limit="steps"}', values: 0+1x40}
      - {series: 'weir_missing_attributes_total{job="weir", instance="a", attribute="fee"}', values: 0+6000x40}
      - {series: 'weir_alerts_total{job="weir", instance="a", rule="r"}', values: 0+100x40}
      - {series: 'weir_rule_throttled{job="weir", instance="a", rule="r"}', values: 0x30 1x2 0x7}
      - {series: 'weir_reload_ok{job="weir", instance="a"}', values: 0x40}
      - {series: 'weir_group_rule_sets{job="weir", instance="a"}', values: 2x40}
      - {series: 'weir_notices_total{job="weir", instance="a", kind="stream_loss"}', values: 0x20 1x19}
      - {series: 'weir_snapshot_timestamp_seconds{job="weir", instance="a", graph="0"}', values: -9000x40}
      - {series: 'weir_snapshot_failures_total{job="weir", instance="a", operation="save"}', values: 0+1x40}
      - {series: 'weir_snapshot_failures_total{job="weir", instance="a", operation="load"}', values: 1x40}
      - {series: 'process_start_time_seconds{job="weir", instance="a"}', values: 0x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="WeirInstanceNotReady"}', value: 1}
          - {labels: '{alertname="WeirFallingBehind"}', value: 1}
          - {labels: '{alertname="WeirRejectingRecords"}', value: 1}
          - {labels: '{alertname="WeirHistoryLost"}', value: 1}
          - {labels: '{alertname="WeirWindowCapped"}', value: 1}
          - {labels: '{alertname="WeirRuleAtLimit"}', value: 1}
          - {labels: '{alertname="WeirRuleThrottled"}', value: 1}
          - {labels: '{alertname="WeirAttributeMissing"}', value: 1}
          - {labels: '{alertname="WeirAlertFlood"}', value: 1}
          - {labels: '{alertname="WeirReloadFailed"}', value: 1}
          - {labels: '{alertname="WeirRulesDiffer"}', value: 1}
          - {labels: '{alertname="WeirAlertsLost"}', value: 1}
          - {labels: '{alertname="WeirSnapshotFailing"}', value: 1}
          - {labels: '{alertname="WeirSnapshotOld"}', value: 1}
          - {labels: '{alertname="WeirSnapshotUnusable"}', value: 1}

  - name: a snapshot that doubles in a day
    interval: 1m
    input_series:
      - {series: 'weir_ready{job="weir", instance="a"}', values: 1x1500}
      - {series: 'weir_snapshot_bytes{job="weir", instance="a", graph="0"}', values: 500000000+1000000x1500}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25h
        exp_samples:
          - {labels: '{alertname="WeirSnapshotGrowing"}', value: 1}

  - name: an instance that waits and then goes
    interval: 1m
    input_series:
      - {series: 'weir_ready{job="weir", instance="a"}', values: 0x60 stale}
      - {series: 'weir_edges_total{job="weir", instance="a"}', values: 500x60 stale}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="WeirNotReady"}', value: 1}
          - {labels: '{alertname="WeirNoEdges"}', value: 1}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 100m
        exp_samples:
          - {labels: '{alertname="WeirAbsent"}', value: 1}
