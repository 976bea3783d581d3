# shellcheck shell=bash
# Downloads from any Debian suite and architecture, without root and without touching the system's apt.
# The script that sources this defines die.

# open_suite SUITE ARCHITECTURE DIRECTORY: fetches the suite's index from the mirror that this machine uses.
open_suite() {
    local suite=$1 architecture=$2 mirror
    suite_state=$3
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    [[ -n $mirror ]] || die "apt knows no Debian mirror to fetch $suite from; on Debian, run apt-get update"
    mkdir -p "$suite_state"/{lists/partial,cache/archives/partial,empty}
    : >"$suite_state/status"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" \
        >"$suite_state/sources.list"
    suite_options=(
        -o "Dir::State=$suite_state" -o "Dir::State::status=$suite_state/status" -o "Dir::Cache=$suite_state/cache"
        -o "Dir::Etc::SourceList=$suite_state/sources.list" -o "Dir::Etc::SourceParts=$suite_state/empty"
        -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture"
        -o "APT::Sandbox::User=$(id -un)" -o Acquire::Languages=none
        -o Acquire::IndexTargets::deb::DEP-11::DefaultEnabled=false
    )
    # The system's hooks would refresh the system's caches.
    printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke Post-Invoke-Success >"$suite_state/apt.conf"
    suite_options+=(-c "$suite_state/apt.conf")
    apt-get "${suite_options[@]}" -qq --error-on=any update >&2 || die "cannot read Debian's $suite for $architecture"
}

# suite_versions PACKAGE: prints each version that the open suite has.
suite_versions() {
    apt-cache "${suite_options[@]}" madison "$1" | awk '{ print $3 }'
}

# suite_libraries PACKAGE: prints the libraries that it needs, directly or not.
suite_libraries() {
    apt-get "${suite_options[@]}" -qq --simulate install --no-install-recommends "$1" |
        awk '$1 == "Inst" && $2 ~ /^(lib|zlib)/ { print $2 }'
}

# unpack_from_suite DIRECTORY PACKAGE[=VERSION]...: the directory appears whole, or not at all.
unpack_from_suite() {
    local directory=$1 debs=$suite_state/debs deb
    rm -rf "$debs" "$directory.new"
    mkdir -p "$debs" "$directory.new"
    (cd "$debs" && apt-get "${suite_options[@]}" -qq download "${@:2}") >&2 || die "cannot download ${*:2}"
    for deb in "$debs"/*.deb; do dpkg-deb -x "$deb" "$directory.new"; done
    rm -rf "$debs" "$directory"
    mv "$directory.new" "$directory"
}
