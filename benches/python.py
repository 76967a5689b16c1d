"""Usage: python benches/python.py TEXT FASTA

Times slices of a text, and regions of a FASTA file beside pysam on its bgzip. It needs the gcis
package, pysam and bgzip's output at FASTA.gz; the archives go to a temporary folder.
"""

import random
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import gcis
import pysam

LENGTH, COUNT = 1000, 100_000
Question = TypeVar("Question")


def microseconds(ask: Callable[[Question], object], questions: Sequence[Question]) -> float:
    began = time.perf_counter()
    for question in questions:
        ask(question)
    return (time.perf_counter() - began) * 1e6 / len(questions)


def main(text: str, fasta: str, folder: Path) -> None:
    rng = random.Random(1)
    gcis.compress(text, folder / "text.gcis")
    document = gcis.open(folder / "text.gcis")
    for name in ("first", "next"):
        starts = [rng.randrange(len(document) - LENGTH) for _ in range(COUNT)]
        each = microseconds(lambda start: document[start : start + LENGTH], starts)
        print(f"a slice, in the {name} {COUNT:,}: {each:.2f} µs")

    gcis.compress(fasta, folder / "fasta.gcis")
    pysam.FastaFile(f"{fasta}.gz").close()
    began = time.perf_counter()
    genomes = gcis.open(folder / "fasta.gcis")
    lengths = [item for item in genomes.sequences().items() if item[1] > LENGTH]
    opened = time.perf_counter()
    peer = pysam.FastaFile(f"{fasta}.gz")
    print(f"opening: gcis {opened - began:.2f} s, pysam {time.perf_counter() - opened:.2f} s")
    places = [
        (name, rng.randrange(length - LENGTH)) for name, length in rng.choices(lengths, k=COUNT)
    ]
    regions = [f"{name}:{start + 1}-{start + LENGTH}" for name, start in places]
    ours = microseconds(genomes.region, regions)
    theirs = microseconds(lambda place: peer.fetch(place[0], place[1], place[1] + LENGTH), places)
    assert genomes.regions(regions[:1000]) == [peer.fetch(region=one) for one in regions[:1000]]
    print(f"a region: gcis {ours:.1f} µs, pysam {theirs:.1f} µs, {theirs / ours:.1f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], sys.argv[2], Path(scratch))
