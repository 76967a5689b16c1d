#!/usr/bin/env bash
# Usage: benches/exports.sh STORE COLLECTION
# For a collection of a few large releases: the last one's tar from the command and over HTTP, and
# an update from each release to the next beside a full export. Needs room for three of them.
store=$(realpath "$1") collection=$2
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"
export GCIS_STORE=$store GCIS_DISK_CACHE=$scratch/cache

# Each download gets a new server, whose cache is as cold as the command's.
download() {
    mkfifo address
    gcis serve --listen 127.0.0.1:0 > address 2> /dev/null &
    read -r _ _ base < address
    milliseconds -r 1 --prepare "$clear" "curl -fs $base/v1/collections/$collection/versions/latest/archive $1"
    kill $! && wait $!
    rm address
}

clear='rm -f file.tar; sync'
for sink in '| tar -t' '| cat > file.tar' '> file.tar' '> /dev/null'; do
    for _ in 1 2 3; do
        command=$(milliseconds -r 1 --prepare "$clear" "gcis export $collection -o - $sink")
        served=$(download "$sink")
        echo "$(ratio "$served" "$command"): $served ms over HTTP, and $command ms from the command, $sink"
    done | sort -n | sed -n 2p
done
rm -f file.tar

for version in $(seq 2 "$(gcis log "$collection" | wc -l)"); do
    export_to="gcis export $collection -o out --version"
    full=$(milliseconds -r 3 --prepare 'rm -rf out; sync' "$export_to $version")
    mv out expected
    # From a plain export, of which there is no record.
    back="$export_to $((version - 1)) --update; rm -r cache; sync"
    $export_to $((version - 1))
    update=$(milliseconds -r 3 --prepare "$back" "$export_to $version --update")
    diff -r --no-dereference out expected
    rm -r expected
    changed=$(gcis diff "$collection" $((version - 1)) "$version" --stat | tail -n 1 || true)
    echo "to version $version: $update ms, and $full ms in full ($(ratio "$update" "$full"));${changed%%,*}"
done
