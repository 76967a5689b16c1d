#!/usr/bin/env bash
# Usage: benches/mount.sh TARBALL
# Reads all of a release through a fresh mount, beside squashfuse on a zstd image of it. STORE may name
# a store in which it is already the latest version of the collection NAME.
tarball=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"
name=${NAME:-c}
export GCIS_STORE=${STORE:-gcis-store}
[ -n "${STORE:-}" ] || gcis add "$name" "$tarball" > /dev/null 2>&1
mkdir plain mounted
tar -xf "$tarball" -C plain
mksquashfs plain image -comp zstd -Xcompression-level "${LEVEL:-15}" -quiet -no-progress

# Takes a folder to wait for, and then runs a command.
while_mounted() {
    until [ -d "$1" ] && mountpoint -q mounted; do sleep 0.05; done
    "${@:2}"
    fusermount3 -u mounted
    wait
}

read_all() {
    command time -f "| $1 | %e |" sh -c "tar -c -C $2 . | cat > /dev/null"
}

release=mounted/$name/latest
gcis mount mounted 2> /dev/null &
while_mounted "$release" diff -r plain "$release"
printf 'diff -r finds no difference\n\n| reading it all | seconds |\n|---|--:|\n'
for _ in 1 2 3; do
    gcis mount mounted 2> /dev/null &
    while_mounted "$release" read_all gcis "$release"
    for peer in squashfuse squashfuse_ll; do
        $peer -f image mounted &
        while_mounted mounted read_all $peer mounted
    done
done 2>&1
