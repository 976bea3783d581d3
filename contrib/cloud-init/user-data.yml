#cloud-config
# Makes a Debian host with a GT-87 a stratum-1 server at its first boot.
# Put the package in the image as /opt/gt87-refclock.deb, and your own port, pulse and cable below.

packages:
  - chrony

write_files:
  # Not yet in its place, where it would stop dpkg with a question.
  - path: /opt/gt87.toml
    content: |
      device = "/dev/ttyAMA0"
      pps = "/dev/pps0"
      sock = "/run/chrony.gt87.sock"
      cable-delay = "30m@RG-58"

runcmd:
  - set -e
  - apt-get install -y /opt/gt87-refclock.deb
  - install -m 644 /opt/gt87.toml /etc/gt87/gt87.toml
  - cp /usr/share/gt87/chrony/gt87.conf /etc/chrony/conf.d/
  - systemctl restart chrony
  - systemctl enable --now gt87
  # This returns once the survey has begun. The daemon serves time meanwhile, and stores the position.
  # For a known position, write --hold 37.7870,-122.4510,31.5 in place of --duration 24h --no-wait.
  - /usr/share/gt87/survey/gt87-survey-in --replace --duration 24h --no-wait
