#!/usr/bin/env bash
# Usage: benches/all.sh FOLDER
# Prints the figures of docs/benchmarks.md for the small histories, and draws its plot.
# FOLDER holds {spec,tz,fires,ncov}.tar.zst.
data=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"
export SKIP_BUILD=1

peers() {
    cargo bench --quiet --manifest-path "$root/Cargo.toml" --bench peers -- "$@"
}

histories=(spec tz fires ncov)
for history in "${histories[@]}"; do
    tar -xOf "$data/$history.tar.zst" > "$history"
done
peers --plot "$root/docs/benchmarks.svg" "${histories[@]/#/$scratch/}"
peers --runs 1 --skip xz --skip zip --skip frames --skip threads fib41 tm29
seq 1000000 > numbers
head -c 22M /dev/urandom | base64 > random
for text in numbers random; do
    frames=$(split -b 64K --filter 'zstd -3' $text | wc -c)
    time=$(milliseconds -N -r 5 "gcis compress -f $text")
    echo "$text: $(ratio "$(bytes_in $text.gcis)" "$frames") times zstd -3 in 64 KiB frames," \
        "at $(ratio "$(bytes_in $text)" "${time}e3") MB/s"
done

echo
repeats=$(((5 << 30) / $(bytes_in tz) + 1))
for _ in $(seq $repeats); do cat tz; done | command time -f "tz $repeats times through a pipe: %e s, %M KiB" \
    gcis compress - -o repeated.gcis 2>&1
last=$(((repeats - 1) * $(bytes_in tz)))
gcis extract repeated.gcis $last $((last + $(bytes_in tz) - 1)) | cmp - tz
echo "into $(bytes_in repeated.gcis) bytes"

echo "gcis --version: $(milliseconds -N -w 3 -r 101 "gcis --version") ms"
for size in 750K 75M; do
    head -c $size /dev/urandom | base64 | gcis compress - -o $size.gcis
    echo "100 B from an archive of $(bytes_in $size.gcis) bytes:" \
        "$(milliseconds -N -w 3 -r 101 "gcis extract $size.gcis 500000 500099") ms"
done

for history in "${histories[@]}"; do
    echo && "$root/benches/store.sh" "$data/$history.tar.zst"
    echo && "$root/benches/growth.sh" "$data/$history.tar.zst"
done
echo && "$root/benches/store-scale.sh"
echo && "$root/benches/search.sh" "$data/spec.tar.zst" 'Setext headers' 'link (label|title)s?'
echo && "$root/benches/search.sh" "$data/tz.tar.zst" Kiritimati 'Europe/[A-Z][a-z]+grad'
echo && "$root/benches/search.sh" "$data/fires.tar.zst" Mendocino 'Lake [A-Z][a-z]+'
echo && "$root/benches/serve.sh" tz
