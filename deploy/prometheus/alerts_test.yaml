rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'partita_store_up{instance="a"}', values: "1 1 0 0 0"}
      - {series: 'partita_calls_total{code="OK"}', values: "0+100x20"}
      - {series: 'partita_calls_total{code="UNAVAILABLE"}', values: "0+5x20"}
      - {series: 'partita_sessions_showing_harm{instance="a"}', values: "0 0 1x18"}
    alert_rule_test:
      - {eval_time: 10m, alertname: PartitaDoingHarm, exp_alerts: []}
      - eval_time: 19m
        alertname: PartitaDoingHarm
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: A session's groups are rated below its holdout; the log names it.
      - {eval_time: 1m, alertname: PartitaDatabaseDown, exp_alerts: []}
      - eval_time: 4m
        alertname: PartitaDatabaseDown
        exp_alerts:
          - exp_labels: {severity: page, instance: a}
            exp_annotations: {summary: The database takes no writes.}
      - eval_time: 15m
        alertname: PartitaCallsFailing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: More than 1% of calls fail or are shed.}
