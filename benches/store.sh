#!/usr/bin/env bash
# Usage: benches/store.sh HISTORY.tar.zst
# The tar holds VERSION/PATH, oldest first. Compares the store with one flat archive and with git,
# and checks every file on the way out. Needs hyperfine and git.
tarball=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

unpack_with_git "$tarball"
tar -xOf "$tarball" > flat
unpacking=$(milliseconds -N -r 7 "zstd -dc --long=31 $tarball")
compressing=$(milliseconds -N -r 7 "gcis compress -f flat")
importing=$(milliseconds -N -r 7 --prepare "rm -rf gcis-store" "gcis import c $tarball")
imported=$(bytes_in gcis-store)

largest=0
for version in history/*; do
    gcis export c --version "@${version#*/}" -o out
    diff -r out "$version"
    rm -r out
    gcis add --store added c "$version" --label "${version#*/}" > /dev/null
    size=$(bytes_in added)
    largest=$((size > largest ? size : largest))
done
gcis compact --store added c > /dev/null

echo "| history | flat archive | store | git pack | import, ms | compress, ms | unpack, ms | added singly, at most | then compacted |"
echo "|---|--:|--:|--:|--:|--:|--:|--:|--:|"
echo "| $(basename "$tarball") | $(bytes_in flat.gcis) | $imported | $(bytes_in git/objects/pack) | $importing" \
    "| $compressing | $unpacking | $(ratio "$largest" "$imported")× | $(ratio "$(bytes_in added)" "$imported")× |"
