# shellcheck shell=bash
# Sourced by the rig's scripts: where things are, and how to fail.

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
GT87_RIG=$(realpath -m "${GT87_RIG:-$project/target/rig}")
export GT87_RIG

note() { printf '%s: %s\n' "${0##*/}" "$*" >&2; }

die() {
    note "$@"
    exit 1
}

require_rig() {
    [ -e "$GT87_RIG/initramfs.cpio" ] || die "no test rig in $GT87_RIG; run tests/rig/prepare"
}
