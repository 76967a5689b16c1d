#!/usr/bin/env bash
# Usage: benches/store-scale.sh
# Times one small add, and cat, in collections of many versions or many documents. Needs hyperfine.
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

echo "| collection | add, ms | cat, ms | gcis --version, ms |"
echo "|---|--:|--:|--:|"
for kind in versions documents; do
    for count in 1000 100000; do
        rm -rf history gcis-store
        mkdir -p history/1
        if [ $kind = versions ]; then
            seq -f history/%.0f $count | xargs mkdir -p
            seq $count | awk '{ file = "history/" $1 "/7"; print "text " $1 > file; close(file) }'
        else
            seq $count | awk '{ file = "history/1/" $1; print "text " $1 > file; close(file) }'
        fi
        gcis import c history > /dev/null
        sync
        add=$(milliseconds -N -r 60 --prepare "sh -c 'date +%N > change'" "gcis add c change")
        echo "| $count $kind | $add | $(milliseconds -N -r 60 "gcis cat c 7") | $(milliseconds -N -r 60 "gcis --version") |"
    done
done
