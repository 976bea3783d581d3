# shellcheck shell=bash
# What build-deb and build-rpm share: the binary, and the tree of files to install.

umask 022
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
name=gt87-refclock

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# need COMMAND REMEDY
need() {
    command -v "$1" >/dev/null || die "$1 is missing: $2"
}

# Sets $out from the command line, and $work to a directory that is removed at exit.
prepare() {
    if [[ $# -gt 1 || ${1-} == -* ]]; then
        echo "usage: [GT87_BIN=BINARY] $0 [OUTPUT-DIRECTORY]" >&2
        [[ $1 == -h || $1 == --help ]] && exit 0
        exit 64
    fi
    out=$(realpath -m "${1:-$root/target/packages}")
    mkdir -p "$out"
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    # Dating the package by its commit makes two builds of one binary identical.
    : "${SOURCE_DATE_EPOCH:=$(git -C "$root" log -1 --format=%ct 2>/dev/null || date +%s)}"
    export SOURCE_DATE_EPOCH
}

# Sets $binary and $version, building a release unless $GT87_BIN names a binary.
find_binary() {
    if [[ -n ${GT87_BIN-} ]]; then
        [[ -f $GT87_BIN && -x $GT87_BIN ]] || die "GT87_BIN=$GT87_BIN is not an executable file"
        binary=$(realpath "$GT87_BIN")
    else
        need cargo "install Rust with rustup; the oldest version that will do is in Cargo.toml"
        local target
        target=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
        (cd "$root" && cargo build --release --locked --bin gt87 --target-dir "$target") >&2
        binary=$target/release/gt87
    fi
    version=$("$binary" --version) || die "$binary does not run here; build the package on its own architecture"
    version=${version##* }
    # Both package managers sort 1.0~rc1 before 1.0.
    version=${version//-/\~}
}

# Prints gt87.service as the template for further receivers, so that the two cannot drift apart.
template_unit() {
    sed -E -e 's|^Description=.*|& (%i)|' \
        -e 's|/etc/gt87/gt87\.toml|/etc/gt87/%i.toml|' \
        -e 's#(/var/lib/|/run/|Directory=)gt87#&-%i#g' \
        "$root/packaging/systemd/gt87.service"
}

# stage TREE CHRONY-UNIT ZSH-DIRECTORY: lays out everything that is the same in both packages.
stage() {
    local tree=$1 chrony_unit=$2 zsh_directory=$3
    local from=$root/packaging generated=$work/generated
    local units=$tree/usr/lib/systemd/system share=$tree/usr/share

    install -D "$binary" "$tree/usr/bin/gt87"
    install -D -t "$tree/usr/libexec/gt87" "$from/share-chrony-sockets"
    install -Dm644 -t "$tree/etc/gt87" "$from/gt87.toml"
    install -Dm644 -t "$tree/usr/lib/udev/rules.d" "$from/49-gt87.rules"
    install -Dm644 "$from/gt87.sysusers" "$tree/usr/lib/sysusers.d/gt87.conf"
    install -Dm644 -t "$units" "$from/systemd/gt87.service"
    template_unit >"$units/gt87@.service"
    install -Dm644 "$from/systemd/chrony-drop-in.conf" "$units/$chrony_unit.d/gt87.conf"

    "$binary" generate "$generated" >&2
    install -Dm644 -t "$share/man/man1" "$generated"/man/*.1
    install -Dm644 -t "$share/man/man5" "$generated"/man/*.5
    gzip -9nr "$share/man"
    install -Dm644 "$generated/completions/gt87.bash" "$share/bash-completion/completions/gt87"
    install -Dm644 -t "$share/fish/vendor_completions.d" "$generated/completions/gt87.fish"
    install -Dm644 -t "$share/zsh/$zsh_directory" "$generated/completions/_gt87"

    # Not under doc/, which minimal systems leave out: the set-up steps copy from here.
    cp -r "$root/contrib" "$share/gt87"
    install -Dm644 -t "$share/doc/$name" "$root/README.md"
    cp -r "$root/docs" "$share/doc/$name/docs"
    chmod -R u=rwX,go=rX "$share"
}
