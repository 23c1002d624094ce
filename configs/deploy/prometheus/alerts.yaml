# Alerts about Weir itself. They take one job to be one consumer group.
# docs/operations.md says what to do about each.
groups:
  - name: weir
    rules:
      - alert: WeirAbsent
        expr: absent(weir_ready)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No instance of Weir is being scraped.

      - alert: WeirNotReady
        expr: max by (job) (weir_ready) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No instance is ready, so fraud goes unreported. /readyz says why.

      - alert: WeirInstanceNotReady
        expr: weir_ready == 0 and on (job) max by (job) (weir_ready) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not ready, and could not take over."

      - alert: WeirFallingBehind
        expr: |
          sum by (job, instance) (weir_lag_records) > 10000
          and sum by (job, instance) (deriv(weir_lag_records[10m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is behind the topic and not catching up."

      - alert: WeirNoEdges
        expr: sum by (job) (rate(weir_edges_total[30m])) == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: No edge has arrived for an hour.

      - alert: WeirRejectingRecords
        expr: |
          sum by (job) (rate(weir_rejected_total[10m]))
          > 0.01 * sum by (job) (rate(weir_edges_total[10m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than one record in a hundred is rejected. weir tail --rejected shows them.

      - alert: WeirHistoryLost
        expr: sum by (job, kind) (increase(weir_notices_total{kind=~"offset_gap|topic_recreated"}[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Kafka no longer had records that Weir needed ({{ $labels.kind }})."

      - alert: WeirAlertsLost
        expr: sum by (job) (increase(weir_notices_total{kind="stream_loss"}[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: The stream of alerts has lost messages that it had confirmed.

      - alert: WeirSnapshotFailing
        expr: sum by (job) (increase(weir_snapshot_failures_total{operation="save"}[30m])) > 2
        labels: {severity: warning}
        annotations:
          summary: Snapshots cannot be saved. The log says why.

      - alert: WeirSnapshotOld
        expr: |
          time() - max by (job, graph) (weir_snapshot_timestamp_seconds) > 3600
          and on (job) sum by (job) (rate(weir_edges_total[30m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The newest snapshot of graph {{ $labels.graph }} is over an hour old, and a restart needs the topic to reach back to it."

      - alert: WeirSnapshotUnusable
        # A start counts this before its first scrape, where increase cannot see it.
        expr: |
          weir_snapshot_failures_total{operation="load"} > 0 and on (job, instance) time() - process_start_time_seconds < 3600
          or increase(weir_snapshot_failures_total{operation="load"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not load the newest snapshot."

      - alert: WeirSnapshotGrowing
        expr: |
          max by (job, graph) (weir_snapshot_bytes) > 1e9
          and max by (job, graph) (weir_snapshot_bytes) > 2 * max by (job, graph) (weir_snapshot_bytes offset 1d)
        labels: {severity: warning}
        annotations:
          summary: "The snapshot of graph {{ $labels.graph }} is over 1 GB and has doubled in a day."

      - alert: WeirWindowCapped
        expr: sum by (job) (increase(weir_evictions_total{cause="cap"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: max_edges is evicting edges that rules could still match.

      - alert: WeirRuleAtLimit
        expr: sum by (job, rule, limit) (increase(weir_limits_total{limit!="edges"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rule }} reached its limit on {{ $labels.limit }}, and may have missed matches."

      - alert: WeirRuleThrottled
        expr: sum by (job, rule) (max_over_time(weir_rule_throttled[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rule }} could not keep up and was held to a budget, so it may have missed matches."

      - alert: WeirAttributeMissing
        expr: |
          sum by (job, attribute) (rate(weir_missing_attributes_total[15m]))
          > on (job) group_left 0.99 * sum by (job) (rate(weir_edges_total[15m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Hardly any edge has {{ $labels.attribute }}, so the rules that read it cannot match."

      - alert: WeirAlertFlood
        expr: sum by (job, rule) (rate(weir_alerts_total[10m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rule }} raises more than one alert a second."

      - alert: WeirReloadFailed
        expr: weir_reload_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused the new rules. It runs the old ones, and could not restart."

      - alert: WeirRulesDiffer
        expr: max by (job) (weir_group_rule_sets) > 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Instances of one group have had different rules for half an hour.
