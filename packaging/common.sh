# shellcheck shell=bash
# What the build scripts share: the binary, and the tree of files to install.

umask 022
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
name=gt87-refclock
# shellcheck source=packaging/architectures.sh
source "$root/packaging/architectures.sh"

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# need COMMAND REMEDY
need() {
    command -v "$1" >/dev/null || die "$1 is missing: $2"
}

need_cargo() {
    need cargo "install Rust with rustup; the oldest version that will do is in Cargo.toml"
}

usage() {
    echo "usage: [GT87_BIN=BINARY] $0 [--arch $architectures] [OUTPUT-DIRECTORY]" >&2
    exit "$1"
}

# prepare 'ARCHITECTURE|...' ARGUMENT...
# Sets $out and $arch from the command line, and $work to a directory that is removed at exit.
prepare() {
    local architectures=$1
    shift
    out='' arch=''
    while [[ $# -gt 0 ]]; do
        case $1 in
        -h | --help) usage 0 ;;
        --arch=*) set -- --arch "${1#*=}" "${@:2}" && continue ;;
        --arch)
            describe_architecture "${2-}" || usage 64
            [[ "|$architectures|" == *"|$deb_arch|"* || "|$architectures|" == *"|$rpm_arch|"* ]] || usage 64
            arch=$deb_arch
            shift
            ;;
        -*) usage 64 ;;
        *)
            [[ -z $out ]] || usage 64
            out=$1
            ;;
        esac
        shift
    done
    out=$(realpath -m "${out:-$root/target/packages}")
    mkdir -p "$out"
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    # Dating the package by its commit makes two builds of one binary identical.
    : "${SOURCE_DATE_EPOCH:=$(git -C "$root" log -1 --format=%ct 2>/dev/null || date +%s)}"
    export SOURCE_DATE_EPOCH
}

# choose_architecture NATIVE: describes the package's architecture, and sets $emulator if that is not this machine's.
choose_architecture() {
    emulator=()
    describe_architecture "$1" || deb_arch=$1 rpm_arch=$1 elf_machine=''
    [[ -n $arch && $arch != "$deb_arch" ]] || return 0
    describe_architecture "$arch"
    # The binary itself writes its manual pages and tells its version.
    command -v "$qemu" >/dev/null || die "$qemu is missing: $(how_to_get_cross_tools)"
    emulator=("$qemu" -L "/usr/$gnu_triplet")
}

# Sets $binary and $version, building a release unless $GT87_BIN names a binary.
find_binary() {
    if [[ -n ${GT87_BIN-} ]]; then
        [[ -f $GT87_BIN && -x $GT87_BIN ]] || die "GT87_BIN=$GT87_BIN is not an executable file"
        binary=$(realpath "$GT87_BIN")
    elif [[ ${#emulator[@]} -gt 0 ]]; then
        binary=$("$root/packaging/cross-build" "$deb_arch")
    else
        [[ $(uname -m) != armv6* ]] || die "this processor is ARMv6, and gt87 needs ARMv7 or later: use a newer board"
        need_cargo
        local target
        target=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
        (cd "$root" && cargo build --release --locked --bin gt87 --target-dir "$target") >&2
        binary=$target/release/gt87
    fi
    # That it runs proves nothing: a kernel may be set up to emulate other architectures.
    [[ -z $elf_machine || $(od -An -j18 -N1 -tu1 "$binary") -eq $elf_machine ]] ||
        die "$binary is not a binary for $deb_arch; name its architecture with --arch"
    version=$("${emulator[@]}" "$binary" --version) ||
        die "$binary does not run here${emulator[0]:+; $(how_to_get_cross_tools)}"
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
    install -Dm644 -t "$units" "$from"/systemd/gt87{,-web}.service
    template_unit >"$units/gt87@.service"
    install -Dm644 "$from/systemd/chrony-drop-in.conf" "$units/$chrony_unit.d/gt87.conf"

    "${emulator[@]}" "$binary" generate "$generated" >&2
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
