# These assume that the scrape job is named "partita".
groups:
  - name: partita
    rules:
      - alert: PartitaDown
        expr: up{job="partita"} == 0 or absent(up{job="partita"})
        for: 2m
        labels: {severity: page}
        annotations: {summary: A Partita server cannot be scraped.}
      - alert: PartitaDatabaseDown
        expr: partita_store_up == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: The database takes no writes.}
      - alert: PartitaDatabaseErrors
        expr: sum by (instance) (rate(partita_store_errors_total[5m])) > 0
        for: 6m
        labels: {severity: page}
        annotations: {summary: "The database keeps failing calls; its disk may be full."}
      - alert: PartitaCallsFailing
        expr: >
          sum(rate(partita_calls_total{code=~"INTERNAL|UNAVAILABLE|DATA_LOSS|UNKNOWN"}[5m]))
          / sum(rate(partita_calls_total[5m])) > 0.01
        for: 10m
        labels: {severity: page}
        annotations: {summary: More than 1% of calls fail or are shed.}
      - alert: PartitaSlowDispatch
        expr: >
          histogram_quantile(0.99, sum by (le, method)
          (rate(partita_call_seconds_bucket{method=~"ProposeRound|SubmitFeedback"}[5m]))) > 1
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: One in a hundred proposals or ratings takes over a second.}
      - alert: PartitaSlowRefits
        expr: histogram_quantile(0.9, sum by (le) (rate(partita_refit_seconds_bucket[30m]))) > 30
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: Estimates trail feedback by half a minute or more.}
      - alert: PartitaDoingHarm
        expr: max(partita_sessions_showing_harm) > 0
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: A session's groups are rated below its holdout; the log names it.}
