#!/usr/bin/env bash
# Usage: benches/genomes.sh FOLDER
# FOLDER holds one FASTA file for each genome, and no two records have one name. Compares size, time
# and random regions with bgzip and samtools, and with AGC (`cargo install ragc-cli`). With PEERS=0 only
# gcis runs. Needs zstd, bgzip, samtools, hyperfine and GNU time.
source=$(realpath "$1")
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"
count=100000

heading "$source"
row "gcis import" gcis-store gcis import c "$source"
for file in "$source"/*; do
    gcis cat c "${file##*/}" --version "@${file##*/}" | cmp - "$file"
done
cat "$source"/* > all.fa
row "gcis compress, joined" all.fa.gcis gcis compress all.fa
peer "zstd -3 --long=31 -T1, joined" out zstd -3 --long=31 -T1 -c all.fa
peer "bgzip, joined" out bgzip -@ "$(nproc)" -c all.fa
mv out all.fa.gz
# Its adaptive mode is refused when streaming, and writes no archive with --batch.
peer "AGC" plain.agc ragc create -v 0 -o plain.agc "$source"/*

samtools faidx all.fa
awk -v count=$count 'BEGIN { srand(1) } $2 > 1000 { name[++n] = $1; size[n] = $2 } END {
    while (count--) { i = int(rand() * n) + 1; start = int(rand() * (size[i] - 1000)) + 1; print name[i] ":" start "-" start + 999 }
}' all.fa.fai > regions
gcis extract all.fa.gcis --region-file regions | cmp - <(samtools faidx -n 60 all.fa -r regions)

# Takes a name, how many regions a command reads, and that command.
per_region() {
    echo "$1: $(ratio "$(milliseconds -N -r 3 "$3")" "$(($2))e-3") µs for each region of 1,000 bases"
}
echo
per_region gcis $count "gcis extract all.fa.gcis --region-file regions"
[ "${PEERS:-1}" != 0 ] || exit 0
samtools faidx all.fa.gz
per_region "samtools on bgzip" $count "samtools faidx all.fa.gz -r regions"
# This AGC gives nothing smaller than a genome.
per_region AGC 20 "ragc getset plain.agc $(ragc listset plain.agc | shuf -n 20 --random-source all.fa.gz | tr '\n' ' ')"
