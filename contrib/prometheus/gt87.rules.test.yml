# promtool test rules gt87.rules.test.yml
rule_files: [gt87.rules.yml]

tests:
  - name: a cold start is quiet, and a lasting silence is not
    interval: 1m
    input_series:
      - {series: 'gt87_serving{instance="cold"}', values: 0x13 1x20}
      - {series: 'gt87_serving{instance="dead"}', values: 0x34}
    alert_rule_test:
      - {eval_time: 13m, alertname: Gt87Withholding}
      - eval_time: 16m
        alertname: Gt87Withholding
        exp_alerts:
          - exp_labels: {instance: dead, severity: critical}
            exp_annotations: {summary: "gt87 on dead serves no time; `gt87 status` says why"}

  - name: one wrong label is reported, and one lost pulse is not
    interval: 1m
    input_series:
      - {series: 'gt87_withheld_seconds_total{instance="a",reason="label-jump"}', values: 0x5 1x20}
      - {series: 'gt87_withheld_seconds_total{instance="a",reason="no-pulse"}', values: 0x5 1x20}
    alert_rule_test:
      - eval_time: 7m
        alertname: Gt87TimeSuspect
        exp_alerts:
          - exp_labels: {instance: a, reason: label-jump, severity: warning}
            exp_annotations: {summary: "the receiver on a gave doubtful time: label-jump"}
      - {eval_time: 20m, alertname: Gt87TimeSuspect}

  - name: losing every tenth second is reported
    interval: 1m
    input_series:
      - {series: 'gt87_served_seconds_total{instance="whole"}', values: 0+60x80}
      - {series: 'gt87_served_seconds_total{instance="gappy"}', values: 0+54x80}
      - {series: 'gt87_uptime_seconds{instance="whole"}', values: 0+60x80}
      - {series: 'gt87_uptime_seconds{instance="gappy"}', values: 0+60x80}
    alert_rule_test:
      - eval_time: 70m
        alertname: Gt87Gaps
        exp_alerts:
          - exp_labels: {instance: gappy, severity: warning}
            exp_annotations: {summary: "gt87 on gappy withholds more than 5% of seconds"}

  - name: a dispute that lasts is reported, and one that a suspend causes is not
    interval: 1m
    input_series:
      - {series: 'gt87_dispute_open{instance="woken"}', values: 0 0 1 0x10}
      - {series: 'gt87_dispute_open{instance="lying"}', values: 0 0 1x5 0x5}
    alert_rule_test:
      - {eval_time: 3m, alertname: Gt87Dispute}
      - eval_time: 5m
        alertname: Gt87Dispute
        exp_alerts:
          - exp_labels: {instance: lying, severity: critical}
            exp_annotations: {summary: "the receiver on lying disagrees with elapsed time; `gt87 status` says what would end that"}
      - {eval_time: 9m, alertname: Gt87Dispute}

  - name: a veto is reported, and a wait for a witness is not
    interval: 1m
    input_series:
      - {series: 'gt87_withholding{instance="a",reason="witness-veto"}', values: 1x5 stale}
      - {series: 'gt87_withholding{instance="b",reason="no-witness"}', values: 1x10}
    alert_rule_test:
      - eval_time: 3m
        alertname: Gt87Veto
        exp_alerts:
          - exp_labels: {instance: a, reason: witness-veto, severity: critical}
            exp_annotations: {summary: "another clock vetoes the receiver on a: witness-veto"}
      - {eval_time: 7m, alertname: Gt87Veto}
