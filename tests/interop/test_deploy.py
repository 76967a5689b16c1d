"""What can be checked of deploy/ without a container engine."""

import re
import sys
from pathlib import Path

import grpc
import yaml
from grpc_health.v1 import health_pb2, health_pb2_grpc

from conftest import GCIS, ROOT, TOKEN, run, serving
from proxy import nginx

DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent


def test_the_kubernetes_manifests_fit_their_schemas():
    report = run(TOOLS / "kubernetes-validate", "--strict", DEPLOY / "kubernetes.yaml").decode()
    assert report.count("passed for resource") == len(
        list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    )


def test_the_compose_file_fits_its_schema():
    run(
        TOOLS / "check-jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        DEPLOY / "compose.yaml",
    )


def test_every_variable_is_one_that_the_server_reads():
    known = set(re.findall(r"GCIS_\w+", run(GCIS, "serve", "--help").decode()))
    for path in DEPLOY.iterdir():
        assert set(re.findall(r"GCIS_\w+", path.read_text())) <= known, path


def test_the_dockerfile_copies_what_exists_and_drops_root():
    text = (DEPLOY / "Dockerfile").read_text()
    sources = [
        name
        for line in re.findall(r"^COPY (?!--from)(.*) \S+$", text, re.M)
        for name in line.split()
    ]
    assert sources and all((ROOT / name).exists() for name in sources)
    assert re.search(r"^USER [1-9]", text, re.M)


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "gcis.service"
    unit.write_text((DEPLOY / "gcis.service").read_text().replace("/usr/local/bin/gcis", GCIS))
    assert run("sh", "-c", f"systemd-analyze verify {unit} 2>&1 | grep gcis || true") == b""
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_nginx_carries_http_and_grpc_together_and_under_a_sub_path(tmp_path):
    with (
        serving(tmp_path) as (_, first),
        serving(tmp_path) as (_, second),
        nginx(tmp_path, [first, second], tls=True) as port,
    ):
        base, certificate = f"https://127.0.0.1:{port}", tmp_path / "certificate.pem"
        curl = ["curl", "-sS", "--cacert", certificate, "-H", f"Authorization: Bearer {TOKEN}"]
        trust = grpc.ssl_channel_credentials(certificate.read_bytes())
        health = health_pb2_grpc.HealthStub(grpc.secure_channel(f"127.0.0.1:{port}", trust))
        for version, prefix in enumerate(["", "/gcis"] * 3, 1):
            answer = health.Check(health_pb2.HealthCheckRequest(), timeout=30)
            assert answer.status == answer.SERVING
            collection, label = f"{prefix}/v1/collections/c", f"release%2F{version}"
            put = ["-X", "PUT", "-d", label, f"{base}{collection}/documents/a%20b?label={label}"]
            location = run(*curl, *put, "-o", "/dev/null", "-w", "%header{location}").decode()
            assert location == f"{collection}/versions/{version}/documents/a%20b"
            for path in [location, f"{collection}/versions/@{label}/documents/a%20b"]:
                assert run(*curl, base + path).decode() == label
            assert b"gcis_requests" not in run(*curl, f"{base}{prefix}/metrics")
        assert b"web/main.js" in run(*curl, "-L", f"{base}/gcis")
