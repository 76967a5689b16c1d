#!/usr/bin/env bash
# Usage: benches/reads.sh releases FOLDER LITERAL FILE  release tarballs, a word, and the name of one file in them
#        benches/reads.sh history REPO WORD             a git repository, and a rare word
# Reads and searches of a large collection, each beside its peer. Needs hyperfine, ripgrep, zstd, xz,
# wrk, nginx, and room for three times the text.
kind=$1
source=$(realpath "$2")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

# Takes a name, our command and the peer's. Further arguments go to hyperfine.
pair() {
    local ours theirs
    ours=$(milliseconds -w 1 -r 3 "${@:4}" "$2") theirs=$(milliseconds -w 1 -r 3 "${@:4}" "$3")
    echo "| $1 | $ours | $theirs | $(ratio "$ours" "$theirs") |"
}

# Takes an address and a length of range.
requests_per_second() {
    taskset -c 1 wrk -t1 -c64 -d5s -s "$root/benches/ranges.lua" "$1" -- "$(bytes_in text)" "$2" > wrk.log
    ! grep -E 'Non-2xx|Socket errors' wrk.log >&2 && awk '/^Requests/ { printf "%.0f", $2 }' wrk.log
}

serve_ranges() {
    local ours=http://127.0.0.1:17878/v1/collections/one/versions/1/documents/text length gcis nginx
    chmod 755 . && chmod 644 text
    gcis add one text > /dev/null
    echo "daemon off; worker_processes 1; pid nginx.pid; error_log stderr; events {}
        http { access_log off; keepalive_requests 1000000; open_file_cache max=10; sendfile on;
        server { listen 127.0.0.1:17879; root $scratch; } }" > nginx.conf
    taskset -c 0 nginx -p "$scratch" -c nginx.conf &
    taskset -c 0 gcis serve --listen 127.0.0.1:17878 --log-level warn > /dev/null &
    curl -fs --retry 9 --retry-connrefused "$ours" | cmp - text
    requests_per_second "$ours" 1000 > /dev/null
    printf '\n| ranges a second | gcis | nginx | ratio |\n|---|--:|--:|--:|\n'
    for length in 1000 65536 1000 65536; do
        gcis=$(requests_per_second "$ours" $length) nginx=$(requests_per_second http://127.0.0.1:17879/text $length)
        echo "| $length B | $gcis | $nginx | $(ratio "$gcis" "$nginx") |"
    done
}

releases() {
    mapfile -t tarballs < <(find "$source" -type f | sort -V)
    gcis import c "$source" > /dev/null 2>&1
    for tarball in "${tarballs[@]}"; do
        last=all/$(basename "$tarball")
        mkdir -p "$last" && tar -xf "$tarball" -C "$last"
    done
    sync
    printf '| ms | gcis | peer | ratio |\n|---|--:|--:|--:|\n'
    pair "one release, rg" "gcis search c -cF $1 --version latest" "rg -uuu -cF $1 $last"
    pair "all releases, rg" "gcis search c -cF $1" "rg -uuu -cF $1 all"
    pair "one file, rg" "gcis search c -cF $1 --version latest -g $2" "rg -uuu -cF $1 -g $2 $last"
    rm -r all
    pair "export, tar -xf" "gcis export c -o out" "tar -xf ${tarballs[-1]} -C out" --prepare 'rm -rf out; mkdir out; sync'
    rm -r out

    for tarball in "${tarballs[@]}"; do tar -xOf "$tarball"; done > flat
    gcis compress flat
    zstd -q -3 --long=31 --rm flat
    pair "the flat text, zstd -d" "gcis decompress -c flat.gcis" "zstd -dc --long=31 flat.zst"
    tar -xOf "${tarballs[-1]}" > text
    serve_ranges
}

history() {
    gcis import c "$source" > /dev/null 2>&1
    echo "diff of the first version and the latest: $(milliseconds -w 1 -r 5 "gcis diff c 1 latest") ms"
    echo "$1 in all versions: $(milliseconds -w 1 -r 5 "gcis search c -cF $1") ms"
}

case $kind in
    releases | history) "$kind" "${@:3}" ;;
    *) sed -n '2,3s/^# //p' "$0" >&2 && exit 2 ;;
esac
