# Merge this into prometheus.yml. gt87.toml needs the line: metrics-listen = "127.0.0.1:9587"
rule_files:
  - gt87.rules.yml

scrape_configs:
  - job_name: gt87
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9587"]
