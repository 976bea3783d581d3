# To merge into prometheus.yml. In gt87.toml: metrics-listen = "127.0.0.1:9587"
rule_files:
  - gt87.rules.yml

scrape_configs:
  - job_name: gt87
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9587"]
