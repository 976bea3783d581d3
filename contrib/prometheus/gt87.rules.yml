groups:
  - name: gt87
    rules:
      - alert: Gt87Down
        expr: up{job="gt87"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "gt87 on {{ $labels.instance }} does not answer"

      # The wait is timed on gt87_serving, so that a changing reason does not restart it.
      # A cold start can take a quarter of an hour.
      - alert: Gt87Withholding
        expr: gt87_serving == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "gt87 on {{ $labels.instance }} serves no time; `gt87 status` says why"

      - alert: Gt87Gaps
        expr: rate(gt87_served_seconds_total[30m]) < 0.95 and gt87_uptime_seconds > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "gt87 on {{ $labels.instance }} withholds more than 5% of seconds"

      - alert: Gt87TimeSuspect
        expr: increase(gt87_withheld_seconds_total{reason=~"label-jump|time-slip|leap-count-refused|traim-alarm|spoofing|zda-mismatch|leap-not-applied"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "the receiver on {{ $labels.instance }} gave doubtful time: {{ $labels.reason }}"

      # A dispute after a suspend or a paused guest ends by itself within about a minute.
      - alert: Gt87Dispute
        expr: gt87_dispute_open == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "the receiver on {{ $labels.instance }} disagrees with elapsed time; `gt87 status` says what would end that"

      - alert: Gt87Veto
        expr: gt87_withholding{reason=~"witness-veto|witness-one-second-off|host-one-second-off"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "another clock vetoes the receiver on {{ $labels.instance }}: {{ $labels.reason }}"

      - alert: Gt87OutputFailing
        expr: gt87_output_healthy == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.kind }} {{ $labels.target }} on {{ $labels.instance }} takes no time"

      - alert: Gt87ClockNotSteered
        expr: abs(gt87_offset_seconds) > 0.001
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "the clock of {{ $labels.instance }} is more than 1 ms from the receiver"

      - alert: Gt87Warning
        expr: gt87_warning == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "gt87 on {{ $labels.instance }} warns: {{ $labels.warning }}"

      - alert: Gt87SetupProblem
        expr: gt87_setup_problems > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "the receiver's set-up on {{ $labels.instance }} needs attention; see `gt87 status`"

      - alert: Gt87FewSatellites
        expr: gt87_satellites_used < 4
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "the receiver on {{ $labels.instance }} uses fewer than four satellites"

      - alert: Gt87PtpNotLocked
        expr: gt87_ptp_state{state="locked"} == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "ptp4l on {{ $labels.instance }} does not announce lock"

      - alert: Gt87LeapFileExpiring
        expr: gt87_leap_file_expiry_timestamp_seconds - time() < 30 * 86400
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "ts2phc's leap table on {{ $labels.instance }} has under 30 days left; update tzdata"
