#!/usr/bin/env bash
# Usage: benches/growth.sh HISTORY.tar.zst|TEXT
# Shows how time and memory grow with ten times the input. A history is followed by nine copies in
# other alphabets, so that its distinct text grows tenfold too. A text is compared with its first
# tenth. Needs hyperfine and GNU time.
input=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

mkdir small large
if [[ $input = *.tar* ]]; then
    tar -xf "$input" -C small
    alphabet=$(printf %s {A..Z} {a..z} {0..9})
    for round in {0..9}; do
        (cd small && find . -mindepth 1 -type d -printf "../large/$round-%P\0" | xargs -0 mkdir -p)
        find small -type f -printf '%P\0' | while read -r -d '' file; do
            tr "$alphabet" "${alphabet:round*5}${alphabet:0:round*5}" < "small/$file" > "large/$round-$file"
        done
    done
else
    cp "$input" large/text
    head -c $(($(bytes_in large) / 10)) "$input" > small/text
fi

# The milliseconds and the peak megabytes of a command. Further arguments go to hyperfine.
cost() {
    local time
    time=$(milliseconds -N --min-runs 3 --max-runs 31 "${@:2}" "time -o peak -f %M $1")
    echo "$time ms, $(awk 'END { printf "%.0f", $1 * 1024 / 1e6 }' peak) MB"
}

echo "| $(basename "$input"), bytes | archive | compress | import | open and extract | 100,000 extracts | search |"
echo "|--:|--:|--:|--:|--:|--:|--:|"
for size in small large; do
    find $size -type f -print0 | sort -zV | xargs -0 cat > flat
    length=$(bytes_in flat)
    shuf -r -n 100000 -i 0-$((length - 1000)) | awk '{ printf "%.0f %.0f\n", $1, $1 + 999 }' > queries
    sync
    compress=$(cost "gcis compress -f flat")
    import=$(cost "gcis import c $size" --prepare "rm -rf gcis-store")
    gcis decompress flat.gcis -o - | cmp - flat
    gcis verify c > /dev/null
    echo "| $length | $(bytes_in flat.gcis) | $compress | $import" \
        "| $(cost "gcis extract flat.gcis $(head -n 1 queries)")" \
        "| $(cost "gcis extract flat.gcis --queries queries")" \
        "| $(cost "gcis search flat.gcis -c Kiritimati") |"
done
