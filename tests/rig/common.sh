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

# Installs those of the named Debian packages that the host lacks.
install_packages() {
    local package missing=()
    for package; do
        [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    note "installing ${missing[*]}"
    apt-get -qq update >&2 || note "apt-get update failed; going on with the package lists at hand"
    DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
        install -y --no-install-recommends --no-remove "${missing[@]}" >/dev/null
}
