# shellcheck shell=bash
# The architectures that gt87 supports, under the name that each tool has for them.

# Sets $deb_arch, $rpm_arch, $rust_target, $gnu_triplet, $qemu and $elf_machine. Fails on an unknown name.
# shellcheck disable=SC2034
describe_architecture() {
    local row
    case $1 in
    amd64 | x86_64) row='amd64 x86_64 x86_64-unknown-linux-gnu x86_64-linux-gnu qemu-x86_64 62' ;;
    arm64 | aarch64) row='arm64 aarch64 aarch64-unknown-linux-gnu aarch64-linux-gnu qemu-aarch64 183' ;;
    armhf) row='armhf armv7hl armv7-unknown-linux-gnueabihf arm-linux-gnueabihf qemu-arm 40' ;;
    *) return 1 ;;
    esac
    read -r deb_arch rpm_arch rust_target gnu_triplet qemu elf_machine <<<"$row"
}

how_to_get_cross_tools() {
    echo "on Debian, run: apt install gcc-${gnu_triplet//_/-} libc6-dev-$deb_arch-cross qemu-user"
}
