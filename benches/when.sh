#!/usr/bin/env bash
# Usage: benches/when.sh REPO FILE...
# Blame of each file, and reading by date, beside git. STORE may name a store that already has the
# repository, as the collection NAME. Needs hyperfine and jq.
repo=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"
name=${NAME:-c}
export GCIS_STORE=${STORE:-gcis-store}
[ -n "${STORE:-}" ] || gcis import "$name" "$repo" > /dev/null 2>&1
head=$(gcis log "$name" -n 1 --json | jq -r '.[0].label')

printf '| file | lines | the same commit | gcis, s | git, s | ratio |\n|---|--:|--:|--:|--:|--:|\n'
for file in "${@:2}"; do
    command time -o ours.time -f %e gcis blame "$name" "$file" --json > ours.json
    command time -o git.time -f %e git -C "$repo" blame --first-parent --root -ls "$head" -- "$file" > git.txt
    paste <(jq -r .label ours.json) <(cut -d' ' -f1 git.txt) |
        awk -v file="$file" -v ours="$(< ours.time)" -v git="$(< git.time)" '$1 == $2 { same++ } END {
            printf "| %s | %d | %.1f%% | %s | %s | %.2f |\n", file, NR, 100 * same / NR, ours, git, ours / git }'
done

agreed=0
mapfile -t times < <(gcis log "$name" --json | jq -r '.[].time' | shuf -n 100)
for time in "${times[@]}"; do
    moment=$(date -u -d "$time + $((RANDOM % 2 * RANDOM)) seconds" +%FT%TZ)
    theirs=$(git -C "$repo" rev-list -1 --first-parent --before "$moment" "$head")
    ! gcis diff "$name" "$moment" "@$theirs" > /dev/null || agreed=$((agreed + 1))
done
echo "by date, the same documents as git rev-list --before: $agreed of ${#times[@]}"

# An old version is the worst case.
for version in $(gcis log "$name" "$2" --json | jq -r '.[0] | .version, .time'); do
    echo "cat --version $version: $(milliseconds -N -w 20 -r 300 "gcis cat $name $2 --version $version") ms"
done
