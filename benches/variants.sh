#!/usr/bin/env bash
# Usage: benches/variants.sh [BASES]
# Stores a random genome of five chromosomes, wrapped at 60, and then three copies of it that each have
# a substitution or a small indel in every 1,000 bases. Needs GNU time, and room for twice the genome.
bases=${1:-1000000000}
# shellcheck source=benches/common.sh
. "$(dirname "$0")/common.sh"

for chromosome in 1 2 3 4 5; do
    head -c $((bases / 5)) /dev/urandom | tr '\0-\377' '[A*64][C*64][G*64][T*64]' | fold -b -w 1000 > "chr$chromosome"
done

# Takes a seed, where 0 means no variants.
genome() {
    for chromosome in chr?; do
        echo ">$chromosome"
        awk -v seed="$1" 'BEGIN { srand(seed); split("C G T A", other) } {
            at = int(rand() * 990) + 1; kind = rand(); size = int(rand() * 5) + 1
            if (!seed) text = $0
            else if (kind < 0.1) text = substr($0, 1, at) substr($0, at + size + 1)
            else if (kind < 0.2) text = substr($0, 1, at) substr("GATTC", 1, size) substr($0, at + 1)
            else text = substr($0, 1, at - 1) other[index("ACGT", substr($0, at, 1))] substr($0, at + 1)
            printf "%s", text
        }' "$chromosome" | fold -b -w 60
        echo
    done
}

heading "$bases bases"
for seed in 0 1 2 3; do
    genome $seed > genome.fa
    row "gcis add, copy $seed" gcis-store gcis add c genome.fa
    gcis cat c genome.fa | cmp - genome.fa
    sizes[seed]=$(bytes_in gcis-store)
done
echo
echo "the first: $(ratio $((8 * sizes[0])) "$bases") bits a base"
echo "the copies: $(ratio $((sizes[3] - sizes[0])) $((3 * bases / 1000))) bytes a variant"
