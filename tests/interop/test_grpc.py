"""A Python client generated from the proto."""

import contextlib
import importlib
import io
import queue
import socket
import sys
import tarfile
import time

import grpc
import h2.connection
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from conftest import GCIS, ROOT, TOKEN, run, serving

WRITER = [("authorization", f"Bearer {TOKEN}")]


@pytest.fixture(scope="session")
def pb(tmp_path_factory):
    out = tmp_path_factory.mktemp("generated")
    outputs = [f"--python_out={out}", f"--grpc_python_out={out}"]
    run(
        sys.executable,
        "-m",
        "grpc_tools.protoc",
        "-I.",
        *outputs,
        "gcis/v1/gcis.proto",
        cwd=ROOT / "proto",
    )
    sys.path.insert(0, str(out))
    return importlib.import_module("gcis.v1.gcis_pb2")


def connect(url):
    channel = grpc.insecure_channel(url.removeprefix("http://"))
    return importlib.import_module("gcis.v1.gcis_pb2_grpc").GcisStub(channel)


@pytest.fixture
def stub(pb, base):
    return connect(base)


def code_of(call, *arguments, **options):
    with pytest.raises(grpc.RpcError) as failure:
        call(*arguments, **options)
    return failure.value.code()


def upload(pb, chunks, finish=True, **start):
    yield pb.UploadRequest(start=pb.UploadStart(collection="new", **start))
    yield from (pb.UploadRequest(data=chunk) for chunk in chunks)
    if finish:
        yield pb.UploadRequest(finish=pb.UploadFinish())


def test_reads(pb, stub, genome):
    text = genome.read_bytes()
    some = pb.Part(path="genome.fa", bytes=pb.ByteRange(l=100, r=199_999))
    assert (
        stub.Extract(pb.ExtractRequest(collection="genomes", part=some)).data == text[100:200_000]
    )
    chunks = stub.Read(
        pb.ReadRequest(collection="genomes", part=pb.Part(version="1", path="genome.fa"))
    )
    assert b"".join(chunk.data for chunk in chunks) == text

    line = pb.Part(path="genome.fa", lines=pb.LineRange(first=1, last=1))
    outside = pb.Part(path="genome.fa", bytes=pb.ByteRange(l=0, r=len(text)))
    first, second = stub.BatchExtract(
        pb.BatchExtractRequest(collection="genomes", parts=[line, outside])
    ).results
    assert (first.extract.data, second.failure.code) == (
        b">sample0\n",
        grpc.StatusCode.OUT_OF_RANGE.value[0],
    )
    assert (
        code_of(stub.Extract, pb.ExtractRequest(collection="none", part=line))
        == grpc.StatusCode.NOT_FOUND
    )


@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip])
def test_a_stream_of_parts(pb, stub, genome, compression):
    text, starts = genome.read_bytes(), range(0, 1_000_000, 20)
    parts = [
        pb.Part(path="genome.fa", chars=pb.CharacterRange(first=at, last=at + 99)) for at in starts
    ]
    others = [
        pb.Part(path="none"),
        pb.Part(path="genome.fa"),
        pb.Part(path="genome.fa", last_lines=1),
    ]
    requests = [pb.BatchExtractRequest(collection="genomes", parts=others)]
    requests += [pb.BatchExtractRequest(parts=parts[at : at + 999]) for at in range(0, 50_000, 999)]
    messages = stub.StreamExtract(iter(requests), compression=compression)
    missing, whole, last, *results = (one for message in messages for one in message.results)
    assert missing.failure.code == grpc.StatusCode.NOT_FOUND.value[0]
    assert (whole.extract.data, last.extract.data) == (text, text[-61:])
    assert [one.extract.data for one in results] == [text[at : at + 100] for at in starts]
    mixed = [requests[0], pb.BatchExtractRequest(collection="other", parts=others)]
    assert code_of(list, stub.StreamExtract(iter(mixed))) == grpc.StatusCode.INVALID_ARGUMENT


def test_a_stream_that_waits_for_each_answer_and_an_export(pb, stub, genome):
    requests = queue.Queue()
    messages = stub.StreamExtract(iter(requests.get, None))
    for at in range(3):
        part = pb.Part(path="genome.fa", utf16=pb.CharacterRange(first=at, last=at))
        requests.put(pb.BatchExtractRequest(collection="genomes", parts=[part]))
        assert next(messages).results[0].extract.data == b">sa"[at : at + 1]
    requests.put(None)
    assert list(messages) == []
    chunks = stub.Export(pb.ExportRequest(collection="genomes", format="tar.gz"))
    with tarfile.open(fileobj=io.BytesIO(b"".join(chunk.data for chunk in chunks))) as tar:
        assert tar.extractfile("genome.fa").read() == genome.read_bytes()


def test_listings(pb, stub):
    assert [c.name for c in stub.ListCollections(pb.ListCollectionsRequest()).collections] == [
        "genomes"
    ]
    assert (
        stub.ListVersions(pb.ListVersionsRequest(collection="genomes")).versions[0].documents == 2
    )
    first = stub.ListDocuments(pb.ListDocumentsRequest(collection="genomes", page=pb.Page(limit=1)))
    rest = stub.ListDocuments(
        pb.ListDocumentsRequest(collection="genomes", page=pb.Page(cursor=first.next_cursor))
    )
    assert [d.path for d in [*first.documents, *rest.documents]] == ["genome.fa", "genome.fa.fai"]
    history = stub.ListHistory(
        pb.ListHistoryRequest(collection="genomes", path="genome.fa")
    ).history
    assert [change.version.version for change in history] == [1]


def test_blame_dates_and_counts(pb, stub):
    for day, text in [(1, b"a\n"), (2, b"a\nb\n")]:
        start = {"path": "d/f", "label": f"v{day}", "time": f"2024-01-0{day}"}
        stub.Upload(upload(pb, [text], **start), metadata=WRITER)
    lines = stub.Blame(pb.BlameRequest(collection="new", version="2024-01-02", path="d/f")).lines
    assert [(line.label, line.text) for line in lines] == [("v1", "a"), ("v2", "b")]
    changes = pb.ListChangesRequest(collection="new", from_version="latest~1", stat=True)
    assert [(one.added, one.removed) for one in stub.ListChanges(changes).changes] == [(1, 0)]
    newest = stub.ListVersions(pb.ListVersionsRequest(collection="new", path="d", reverse=True))
    assert [version.version for version in newest.versions] == [2, 1]
    top = stub.ListDocuments(pb.ListDocumentsRequest(collection="new", shallow=True))
    assert top.folders == ["d/"]
    search = pb.SearchRequest(collection="new", pattern=b"a", history=True, dates=True)
    assert stub.Search(search).hits[0].versions[0].last_time == "2024-01-02T00:00:00Z"


def test_search(pb, stub):
    answer = stub.Search(
        pb.SearchRequest(collection="genomes", pattern=b"^>", page=pb.Page(limit=2))
    )
    assert (answer.total, [hit.snippet.text for hit in answer.hits]) == (
        8,
        [">sample0", ">sample1"],
    )
    malformed = pb.SearchRequest(collection="genomes", pattern=b"(")
    assert code_of(stub.Search, malformed) == grpc.StatusCode.INVALID_ARGUMENT


def test_an_upload_needs_its_token_and_its_finish(pb, stub):
    chunks = [bytes(range(256)) * 1000] * 5
    assert code_of(stub.Upload, upload(pb, chunks, path="a")) == grpc.StatusCode.UNAUTHENTICATED
    unfinished = upload(pb, chunks, finish=False, path="a")
    assert code_of(stub.Upload, unfinished, metadata=WRITER) == grpc.StatusCode.INVALID_ARGUMENT
    assert stub.Upload(upload(pb, chunks, path="a"), metadata=WRITER).version.version == 1
    again = upload(pb, chunks, path="a", if_none_match="*")
    assert code_of(stub.Upload, again, metadata=WRITER) == grpc.StatusCode.FAILED_PRECONDITION
    assert stub.Extract(
        pb.ExtractRequest(collection="new", part=pb.Part(path="a"))
    ).data == b"".join(chunks)


def test_tokens_and_limits_are_those_of_http(pb, genome, tmp_path):
    limits = ["--max-upload", "1000", "--max-batch-bytes", "1000"]
    with serving(tmp_path, *limits, env={"GCIS_READ_TOKEN": "reader"}) as (_, url):
        stub, whole = (
            connect(url),
            pb.ExtractRequest(collection="genomes", part=pb.Part(path="genome.fa")),
        )
        assert code_of(stub.Extract, whole) == grpc.StatusCode.UNAUTHENTICATED
        assert code_of(stub.Extract, whole, metadata=WRITER) == grpc.StatusCode.RESOURCE_EXHAUSTED
        large = upload(pb, [bytes(2000)], path="a")
        assert code_of(stub.Upload, large, metadata=WRITER) == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_a_message_has_at_most_four_mebibytes(pb, stub):
    assert stub.Upload(upload(pb, [bytes((4 << 20) - 16)], path="a"), metadata=WRITER)
    large = upload(pb, [bytes(4 << 20)], path="a")
    assert code_of(stub.Upload, large, metadata=WRITER) == grpc.StatusCode.OUT_OF_RANGE
    search = pb.SearchRequest(collection="genomes", pattern=bytes(4 << 20))
    assert code_of(stub.Search, search) == grpc.StatusCode.OUT_OF_RANGE


def test_the_server_keeps_to_a_grpc_timeout(pb, base):
    """The call is made by hand, since a client library would enforce the deadline itself."""
    start = pb.UploadRequest(start=pb.UploadStart(collection="new", path="a")).SerializeToString()
    peer = h2.connection.H2Connection()
    peer.initiate_connection()
    headers = [(":method", "POST"), (":scheme", "http"), (":authority", "localhost")]
    headers += [(":path", "/gcis.v1.Gcis/Upload"), ("content-type", "application/grpc")]
    peer.send_headers(1, [*headers, ("grpc-timeout", "100m"), *WRITER])
    peer.send_data(1, len(start).to_bytes(5) + start)
    answer = {}
    with socket.create_connection(("127.0.0.1", int(base.rsplit(":")[-1])), timeout=20) as stream:
        while b"grpc-status" not in answer:
            stream.sendall(peer.data_to_send())
            for event in peer.receive_data(stream.recv(1 << 16)):
                answer.update(getattr(event, "headers", []))
    assert answer[b"grpc-status"] == b"4" and b"grpc-timeout" in answer[b"grpc-message"]


def test_health_and_reflection(base):
    channel = grpc.insecure_channel(base.removeprefix("http://"))
    answer = health_pb2_grpc.HealthStub(channel).Check(
        health_pb2.HealthCheckRequest(service="gcis.v1.Gcis")
    )
    assert answer.status == health_pb2.HealthCheckResponse.SERVING
    assert "gcis.v1.Gcis" in ProtoReflectionDescriptorDatabase(channel).get_services()


def test_an_unread_stream_times_out_though_its_connection_is_busy(pb, tmp_path):
    run(GCIS, "add", "c", "-", "--as", "a", cwd=tmp_path, input=b"abc" * 50_000_000)
    with serving(tmp_path, "--reader-timeout", "500ms") as (_, url):
        stub = connect(url)
        unread = stub.Read(pb.ReadRequest(collection="c", part=pb.Part(path="a")))
        for _ in range(300):
            with contextlib.suppress(grpc.RpcError):
                stub.ListCollections(pb.ListCollectionsRequest())
            if b"timed_out_connections_total 1" in run("curl", "-s", f"{url}/metrics"):
                break
            time.sleep(0.1)
        assert code_of(list, unread) == grpc.StatusCode.UNAVAILABLE


def test_the_search_index(pb, stub):
    request = pb.IndexRequest(collection="genomes")
    assert code_of(stub.Index, request) == grpc.StatusCode.UNAUTHENTICATED
    index = stub.Index(request, metadata=WRITER).collection.search_index
    assert index.covered_bytes > 0 and index.uncovered_bytes == 0
    for no_index in [False, True]:
        question = pb.SearchRequest(collection="genomes", pattern=b">sample3", no_index=no_index)
        assert stub.Search(question).total == 1
    request.drop = True
    assert not stub.Index(request, metadata=WRITER).collection.HasField("search_index")


def test_a_folder_a_link_and_a_removal(pb, stub):
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("index.html"))
    for folder in ["1.0", "2.0"]:
        stub.Upload(upload(pb, [tar.getvalue()], folder=folder), metadata=WRITER)
    link = pb.EditRequest(collection="new", path="stable", link_target="2.0", label="alias")
    assert code_of(stub.Edit, link) == grpc.StatusCode.UNAUTHENTICATED
    assert stub.Edit(link, metadata=WRITER).version.label == "alias"
    removal = pb.EditRequest(collection="new", path="1.0")
    assert code_of(stub.Edit, removal, metadata=WRITER) == grpc.StatusCode.INVALID_ARGUMENT
    removal.remove = True
    stub.Edit(removal, metadata=WRITER)
    documents = stub.ListDocuments(pb.ListDocumentsRequest(collection="new")).documents
    assert [document.path for document in documents] == ["2.0/index.html"]
