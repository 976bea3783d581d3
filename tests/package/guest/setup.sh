# shellcheck shell=bash
# What the scenarios of `gt87 setup` share.

# receiver FLAG...: a new simulator, in place of the one that is 100 s from the clock.
receiver() {
    mkdir -p /run/systemd/system/receiver.service.d
    printf '%s\n' '[Service]' 'ExecStart=' \
        "ExecStart=/opt/gt87 simulate --link /run/receiver --pps-out /dev/gt87-pulse --free-running --truth-log /run/truth $*" \
        >/run/systemd/system/receiver.service.d/flags.conf
    systemctl daemon-reload
    systemctl restart receiver cable
}

start_witness() {
    systemd-run --quiet --unit witness --nice=-10 python3 /opt/test/witness
    eventually grep -q ':0463 ' /proc/net/udp
}

# Unlike the date, which the time daemon sets.
uptime_seconds() { cut -d. -f1 /proc/uptime; }

# set_up FLAG...: as the administrator would, within a minute.
set_up() {
    local began took
    began=$(uptime_seconds)
    as_admin sudo gt87 setup --yes "$@" </dev/null 2>&1 | cat || return
    took=$(($(uptime_seconds) - began))
    echo "gt87 setup took $took s"
    [ "$took" -lt 60 ]
}

undo() { gt87 setup --undo --yes </dev/null 2>&1 | cat; }

# host_state UNIT: all that setup may change.
host_state() {
    find /etc/gt87 /etc/apparmor.d/local "/etc/$1" -printf '%p %u %g %m\n' -type f -exec sha256sum {} \; | sort
    systemctl show -p ActiveState,UnitFileState gt87 "$1"
}

main_pids() { systemctl show -p MainPID gt87 "$1"; }

# sets_up UNIT OFFSET: the caller defines has_star. First the usual receiver, and then one that
# names the previous pulse, each with the clock wrong by OFFSET.
sets_up() {
    local unit=$1 offset=$2 found written pids
    apt-get -qq install "$unit" >/dev/null
    install_package
    found=$(host_state "$unit")

    receiver --offset "$offset"
    check "setup ends within 60 s" set_up
    check "$unit has the star on our source" has_star
    check "the time served is the true one" stratum_1
    check "AppArmor confines $unit" confined "$unit"
    check "gt87 starts at boot" prints enabled systemctl is-enabled gt87
    check "without another clock, no labels are written" not grep '^labels' /etc/gt87/gt87.toml
    check "the doctor finds nothing wrong" gt87 doctor

    written=$(host_state "$unit") pids=$(main_pids "$unit")
    check "a second run ends well" set_up
    check "and changes nothing" prints "$written" host_state "$unit"
    check "and restarts nothing" prints "$pids" main_pids "$unit"
    check "undo ends well" undo
    check "and the host is as it was" prints "$found" host_state "$unit"

    receiver --offset "$offset" --labels previous
    start_witness
    check "with a witness, setup ends within 60 s" set_up --witness 127.0.0.1:1123
    check "$unit has the star on our source" has_star
    check "the labels are measured" grep -x 'labels = "previous"' /etc/gt87/gt87.toml
    check "the time served is the true one" stratum_1
    check "undo ends well" undo
    check "and the host is as it was" prints "$found" host_state "$unit"
}
