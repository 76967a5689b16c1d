"""samtools, pysam and pyfaidx, on genomes that have no index beside them."""

import random

import fsspec
import pyfaidx
import pysam
import pytest

from conftest import GCIS, run, serving

DOCUMENT = "/v1/collections/c/versions/1/documents/g.fa"


def generate(rng):
    """A FASTA file of mixed habits, and its sequences by name."""
    sequences, text = {}, ""
    for number in range(rng.randint(1, 30)):
        width, end = rng.choice([1, 9, 60, 70, 5000]), rng.choice(["\n", "\n", "\r\n"])
        length = rng.choice([1, width, 3 * width, rng.randint(1, 30_000)])
        name = rng.choice(["chr{}", "HLA:0{}", "gi|{}|x"]).format(number)
        bases = sequences[name] = "".join(rng.choices("ACGTacgtN", k=length))
        lines = [bases[start : start + width] for start in range(0, length, width)]
        text += end.join([f">{name}" + rng.choice(["", " a note", "\tx"]), *lines, ""])
        text += rng.choice(["", "", "", "\n", f">empty{number}\n>{name} again\nAC\n"])
    return text.rstrip() if rng.random() < 0.5 else text, sequences


def regions_of(sequences, rng):
    for name, bases in sequences.items():
        start = rng.randint(1, len(bases))
        yield from [name, f"{name}:{start}", f"{name}:{start:,}-{start + rng.randint(0, 500)}"]


@pytest.mark.parametrize("seed", range(12))
def test_regions_and_the_index_equal_those_of_samtools(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "g.fa"
    text, sequences = generate(rng)
    path.write_bytes(text.encode())
    run(GCIS, "add", "c", path, cwd=tmp_path)
    regions = list(regions_of(sequences, rng))
    (tmp_path / "regions").write_text("\n".join(regions) + "\n")
    expected = run("samtools", "faidx", "-n", "60", path, *regions)
    assert run(GCIS, "cat", "c", "g.fa", "--region-file", "regions", cwd=tmp_path) == expected
    (tmp_path / "elsewhere").mkdir()
    with serving(tmp_path) as (_, base):
        assert run("curl", "-fsS", f"{base}{DOCUMENT}.fai") == (tmp_path / "g.fa.fai").read_bytes()
        remote = ["samtools", "faidx", "-n", "60", base + DOCUMENT, *regions]
        assert run(*remote, cwd=tmp_path / "elsewhere") == expected


@pytest.fixture
def reference(tmp_path):
    bases = "".join(random.Random(1).choices("ACGTacgt", k=50_000))
    lines = [bases[start : start + 60] for start in range(0, len(bases), 60)]
    (tmp_path / "input").mkdir()
    (tmp_path / "input/g.fa").write_text("\n".join([">chr1", *lines, ""]))
    run(GCIS, "add", "c", "input", cwd=tmp_path)
    return bases


def test_pysam_and_pyfaidx_read_a_url(reference, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serving(tmp_path) as (_, base):
        with pysam.FastaFile(base + DOCUMENT) as fasta:
            assert fasta.fetch("chr1", 40_000, 40_500) == reference[40_000:40_500]
        with pyfaidx.Fasta(fsspec.open(base + DOCUMENT)) as fasta:
            assert str(fasta["chr1"][100:700]) == reference[100:700]


def test_samtools_decodes_a_cram_with_the_reference_from_refget(reference, tmp_path):
    reads = [(start, reference[start : start + 100].upper()) for start in range(0, 49_000, 700)]
    rows = [f"r{at}\t0\tchr1\t{at + 1}\t60\t100M\t*\t0\t0\t{read}\t*\n" for at, read in reads]
    (tmp_path / "reads.sam").write_text("@SQ\tSN:chr1\tLN:50000\n" + "".join(rows))
    with serving(tmp_path) as (_, base):
        # Without REF_PATH, older builds ask a public server.
        path = f"{base}/v1/collections/c/refget/sequence/%s"
        env = {"REF_PATH": path, "REF_CACHE": str(tmp_path / "cache/%s"), "PATH": "/usr/bin"}
        encode = ["samtools", "view", "-C", "-T", "input/g.fa", "-o", "reads.cram", "reads.sam"]
        run(*encode, cwd=tmp_path, env=env)
        (tmp_path / "input").rename(tmp_path / "gone")
        decoded = run("samtools", "view", "reads.cram", cwd=tmp_path, env=env).decode()
    assert [row.split("\t")[9] for row in decoded.splitlines()] == [read for _, read in reads]
