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
