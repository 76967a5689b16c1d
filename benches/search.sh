#!/usr/bin/env bash
# Usage: benches/search.sh HISTORY.tar.zst LITERAL REGEX
# Counts matches as whole processes, on the history's flat text and on its versions, and checks
# the counts against ripgrep's. Needs hyperfine, ripgrep, zstd and git.
tarball=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

unpack_with_git "$tarball"
tar -xOf "$tarball" > flat
gcis compress flat
zstd -q -3 --long=31 flat
gcis import once "$tarball" > /dev/null
for round in 0 1 2 3 4 5 6 7 8 9; do
    tar -c --transform "s,^,copy$round.," -C history -T <(ls history) | gcis import tenfold - > /dev/null
done
gcis compact tenfold > /dev/null
revisions=$(git --git-dir git rev-list --all | xargs)

# Takes our flag, the peers' flags, and the pattern.
row() {
    local ours=$1 theirs=$2 pattern
    pattern=$(printf %q "$3")
    [ "$(eval "gcis search flat.gcis -c $ours $pattern")" = "$(eval "rg -c $theirs $pattern flat")" ]
    local gcis rg piped
    gcis=$(milliseconds -N -w 3 -r 31 "gcis search flat.gcis -c $ours $pattern")
    rg=$(milliseconds -N -w 3 -r 31 "rg -c $theirs $pattern flat")
    piped=$(milliseconds -r 11 "zstd -dc --long=31 flat.zst | rg -c $theirs $pattern")
    echo "| \`$(echo "$ours $3" | xargs -0 echo -n | sed 's/^ //; s/|/\\|/g')\` | $gcis | $rg ($(ratio "$rg" "$gcis")×) | $piped ($(ratio "$piped" "$gcis")×)" \
        "| $(milliseconds -N -r 3 "git --git-dir git grep -c -P $pattern $revisions")" \
        "| $(milliseconds -N -r 31 "gcis search once -c $ours $pattern")" \
        "| $(milliseconds -N -r 31 "gcis search tenfold -c $ours $pattern") |"
}

echo "| $(basename "$tarball"), ms | gcis, flat | rg | zstd \\| rg | git grep | gcis, store | 10× the versions |"
echo "|---|--:|--:|--:|--:|--:|--:|"
row -F -F "$2"
row "" "" "$3"
row --offsets "-F --count-matches" "$2"
