# shellcheck shell=bash
# Sourced by the other scripts: puts the release build on the path, and moves to a scratch folder.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
[ -n "${SKIP_BUILD:-}" ] || cargo build --quiet --release --manifest-path "$root/Cargo.toml"
PATH=$root/target/release:$PATH
unset GCIS_STORE
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"

# The median milliseconds of a command. Further arguments go to hyperfine.
milliseconds() {
    hyperfine --style none --output pipe --ignore-failure --export-csv times.csv "$@" 2>/dev/null
    awk -F, 'NR == 2 { printf "%.1f", $(NF - 4) * 1000 }' times.csv
}

ratio() {
    awk -v a="$1" -v b="$2" 'BEGIN { printf "%.2f", a / b }'
}

bytes_in() {
    find "$1" -type f -printf '%s\n' | awk '{ sum += $1 } END { print sum }'
}

# Unpacks a tar of VERSION/PATH into history/, and commits each version to the repository git/.
unpack_with_git() {
    mkdir history
    tar -xf "$1" -C history
    git init --quiet --bare git
    for version in history/*; do
        git --git-dir git --work-tree "$version" add --all
        git --git-dir git --work-tree "$version" -c user.name=bench -c user.email=bench@example.com \
            commit --quiet --allow-empty --message "${version#*/}"
    done
    git --git-dir git gc --quiet --aggressive
}

# Runs a command with its output in `out`, and prints a row with the size of PATH.
row() {
    local name=$1 path=$2
    command time -o cost -f '%e %U %S %M' "${@:3}" > out 2> messages || { cat messages >&2 && exit 1; }
    read -r wall user system peak < cost
    awk -v name="$name" -v bytes="$(bytes_in "$path")" -v wall="$wall" -v cpu="$user + $system" -v peak="$peak" \
        'BEGIN { split(cpu, part, "+"); printf "| %s | %.1f | %.1f | %.1f | %d |\n", name, bytes / 1e6, wall, part[1] + part[2], peak / 976.6 }'
}

peer() {
    [ "${PEERS:-1}" = 0 ] || row "$@"
}

heading() {
    printf '| %s | MB | seconds | CPU seconds | peak MB |\n|---|--:|--:|--:|--:|\n' "$(basename "$1")"
}
