#!/usr/bin/env bash
# Usage: benches/large.sh releases FOLDER      a folder of release tarballs, in natural order
#        benches/large.sh history REPO [GLOB]  a git repository, or only these paths of it
#        benches/large.sh growth FOLDER        its first and last release, and ten times their distinct text
#        benches/large.sh tenfold REPO WORD    a repository's distinct files, and ten times them; needs nginx and wrk
#        benches/large.sh edits FILE [COUNT]   one line added to a text file, again and again
# Each is one run beside its peers, and checks what comes back. With PEERS=0 only gcis runs. Needs
# zstd, xz, bsdtar, git, curl, jq, python3, hyperfine, GNU time, and room for twice the text.
kind=$1
source=$(realpath "$2")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

# Asks a server for the first, middle and last kilobyte of the version's twenty largest documents.
check_served() {
    gcis serve --listen 127.0.0.1:0 > address 2> /dev/null &
    until [ -s address ]; do sleep 0.1; done
    url=$(awk '{ print $NF; exit }' address)/v1/collections/c/versions/latest/documents
    (cd "$1" && find . -type f -size +1k -printf '%s %P\n') | sort -n | tail -n 20 | while read -r size path; do
        for l in 0 $((size / 2 - 500)) $((size - 1000)); do
            curl -fsS --noproxy '*' -r "$l-$((l + 999))" "$url/$path" | cmp -n 1000 -i "0:$l" - "$1/$path"
        done
    done
    kill $!
}

releases() {
    mapfile -t tarballs < <(find "$source" -type f | sort -V)
    heading "$source"
    awk -v bytes="$(bytes_in "$source")" 'BEGIN { printf "| the tarballs | %.1f | | | |\n", bytes / 1e6 }'
    row "gcis import" gcis-store gcis import c "$source"
    for tarball in "${tarballs[@]}"; do
        row "gcis add $(basename "$tarball")" added gcis add c "$tarball" --store added
    done
    mkdir last && tar -xf "${tarballs[-1]}" -C last
    check_served last
    rm -r last

    for tarball in "${tarballs[@]}"; do tar -xOf "$tarball"; done > flat
    row "gcis compress" flat.gcis gcis compress flat
    row "from a pipe" out sh -c 'cat flat | gcis compress'
    cmp out flat.gcis
    row "on one thread" out gcis compress -T 1 -c flat
    cmp out flat.gcis
    gcis decompress -c flat.gcis | cmp - flat
    peer "zstd -3 --long=31 -T1" out zstd -3 --long=31 -T1 -c flat
}

history() {
    heading "$source"
    row "gcis import" gcis-store gcis import c "$source" ${1:+--glob "$1"}
    gcis verify c > /dev/null
    git -C "$source" rev-list --first-parent --objects HEAD -- ${1:+"$1"} > objects
    peer "git's pack, window 50" out git -C "$source" pack-objects -q --no-reuse-delta --window=50 --stdout < objects
    # Oldest first, as gcis takes them.
    cut -d ' ' -f 1 objects | git -C "$source" cat-file --batch-check | awk '$2 == "blob" { print $1 }' | tac > blobs
    for compressor in "zstd -3 --long=31 -T1" "xz -1 --lzma2=preset=1,dict=256MiB"; do
        peer "the distinct files alone, $compressor" out sh -c "git -C '$source' cat-file --batch= < blobs | $compressor"
    done
}

# With ten copies, each file of the last release lies ten releases' worth of text after its first.
growth() {
    mapfile -t tarballs < <(find "$source" -type f | sort -V)
    bsdtar -cf first.tar "@${tarballs[0]}" && bsdtar -cf last.tar "@${tarballs[-1]}"
    copies() { python3 "$root/benches/alphabets.py" "$@"; }
    flat() { copies first.tar "$1" --flat && copies last.tar "$1" --flat; }
    heading "$source"
    for count in 1 10; do
        row "$count: add of the first" gcis-store gcis add c - < <(copies first.tar $count)
        row "$count: add of the last" gcis-store gcis add c - < <(copies last.tar $count)
        row "$count: verify" gcis-store gcis verify c
        row "$count: search" gcis-store gcis search c -cF GPL-2.0
        path=$(gcis ls c --json | jq -r 'max_by(.length).path')
        echo "$count: cat of 1,000 bytes: $(milliseconds -N -w 3 -r 31 "gcis cat c $path --bytes 0-999") ms"
        rm -r gcis-store
        row "$count: compress of both" flat.gcis gcis compress - -f -o flat.gcis < <(flat $count)
        gcis verify flat.gcis > /dev/null
    done
}

# With ten copies the grammars' blocks do not fit the read cache.
tenfold() {
    heading "$source"
    for count in 1 10; do
        row "$count: import" gcis-store gcis import c - < <(python3 "$root/benches/tenfold.py" "$source" $count)
        row "$count: compact" gcis-store gcis compact c
        row "$count: index" gcis-store gcis index c
        row "$count: search" gcis-store gcis search c -cF "$1"
        row "$count: search --no-index" gcis-store gcis search c -cF "$1" --no-index
        for cache in 512MiB 4GiB; do
            echo "with a cache of $cache:"
            GCIS_CACHE=$cache python3 "$root/benches/histories.py" gcis-store c --wide --warm $((10 * count))
        done
        rm -r gcis-store
    done
}

edits() {
    local count=${1:-10000}
    cp "$source" file
    gcis add c file > /dev/null
    for number in $(seq "$count"); do
        sed -i "$((RANDOM % $(wc -l < "$source") + 1))i /* This is line $number of those that were added. */" file
        before=$([ "$number" != 1 ] || bytes_in gcis-store)
        gcis add c file > /dev/null
        [ -z "$before" ] || echo "the first line added $(($(bytes_in gcis-store) - before)) bytes"
    done
    gcis cat c file | cmp - file
    echo "after $count, in $SECONDS s: $(bytes_in gcis-store) bytes"
    for version in 1 latest; do
        echo "cat of version $version: $(milliseconds -N -w 3 -r 101 "gcis cat c file --version $version") ms"
    done
}

RANDOM=1
case $kind in
    releases | history | growth | tenfold | edits) "$kind" "${@:3}" ;;
    *) sed -n '2,6s/^# //p' "$0" >&2 && exit 2 ;;
esac
