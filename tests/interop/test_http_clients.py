"""Existing HTTP clients, unchanged."""

import random
import sys
from pathlib import Path

import fsspec
import pandas

from conftest import GCIS, TOKEN, run, serving

GENOME = "/v1/collections/genomes/versions/latest/documents/genome.fa"


def test_curl_resumes_a_download(base, genome, tmp_path):
    partial = tmp_path / "partial"
    partial.write_bytes(genome.read_bytes()[:123_456])
    run("curl", "-fsS", "-C", "-", "-o", partial, base + GENOME)
    assert partial.read_bytes() == genome.read_bytes()


def test_curl_uploads_and_reads_over_http2(base, genome):
    curl = ["curl", "-fsS", "--http2-prior-knowledge", "-H", f"Authorization: Bearer {TOKEN}"]
    run(*curl, "-T", genome, f"{base}/v1/collections/new/documents/copy")
    assert run(*curl, f"{base}/v1/collections/new/versions/1/documents/copy") == genome.read_bytes()


def test_fsspec_seeks(base, genome):
    expected, rng = genome.read_bytes(), random.Random(1)
    with fsspec.open(base + GENOME, block_size=4096) as remote:
        assert remote.seek(0, 2) == len(expected)
        for _ in range(50):
            position = remote.seek(rng.randrange(len(expected)))
            assert remote.read(10_000) == expected[position : position + 10_000]


def test_pandas_reads_tables_by_url(base, tmp_path):
    table = pandas.DataFrame({"n": range(50_000), "bird": ["wren", "grèbe"] * 25_000})
    (tmp_path / "tables").mkdir()
    table.to_csv(tmp_path / "tables/t.csv", index=False)
    table.to_parquet(tmp_path / "tables/t.parquet")
    run(GCIS, "add", "tables", "tables", cwd=tmp_path)
    url = f"{base}/v1/collections/tables/versions/1/documents/t"
    assert pandas.read_csv(f"{url}.csv").equals(table)
    assert pandas.read_parquet(f"{url}.parquet").equals(table)


def test_wget_fetches_only_what_has_changed(tmp_path):
    def add(text, time):
        run(GCIS, "add", "c", "-", "--as", "a", "--time", time, input=text, cwd=tmp_path)

    def mirror():
        run("wget", "--no-config", "--no-hsts", "-N", "-o", "wget.log", document, cwd=tmp_path)
        return "saved" in (tmp_path / "wget.log").read_text(), (tmp_path / "a").read_text()

    add(b"one", "2024-03-01")
    with serving(tmp_path, "--refresh-interval", "1ms") as (_, url):
        document = f"{url}/v1/collections/c/versions/latest/documents/a"
        assert [mirror(), mirror()] == [(True, "one"), (False, "one")]
        add(b"two", "2020-01-01")
        assert [mirror(), mirror()] == [(True, "two"), (False, "two")]


def test_samtools_reads_regions(base, genome, tmp_path):
    regions = ["sample7:200001-200500", "sample0:1-70", "sample3:239990-240000"]
    remote = run("samtools", "faidx", base + GENOME, *regions, cwd=tmp_path)
    assert remote == run("samtools", "faidx", genome, *regions)


def test_schemathesis_finds_no_server_error(tmp_path):
    tool = Path(sys.executable).with_name("schemathesis")
    checks = "not_a_server_error,response_schema_conformance,content_type_conformance"
    options = [
        "--checks",
        checks,
        "--max-examples",
        "25",
        "--seed",
        "1",
        "--phases",
        "examples,coverage,fuzzing",
    ]
    with serving(tmp_path, "--demo") as (_, url):
        # Reads go first, while the demo is still there to be read.
        for methods in ["--include-method", "--exclude-method"]:
            header = f"Authorization: Bearer {TOKEN}"
            run(
                tool,
                "run",
                f"{url}/openapi.json",
                *options,
                methods,
                "GET",
                "-H",
                header,
                cwd=tmp_path,
            )
