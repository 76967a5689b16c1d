"""What can be checked of deploy/ without a container engine."""

import re
import sys
from pathlib import Path

import yaml

from conftest import GCIS, ROOT, run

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


def test_nginx_accepts_its_configuration(tmp_path):
    key = ["-newkey", "rsa:2048", "-nodes", "-keyout", "key.pem", "-out", "certificate.pem"]
    run("openssl", "req", "-x509", *key, "-subj", "/CN=localhost", cwd=tmp_path)
    site = re.sub(r"gcis-\d:", "127.0.0.1:", (DEPLOY / "nginx.conf").read_text())
    site = site.replace("/etc/gcis/tls", str(tmp_path)).replace(
        "listen 443", "listen 127.0.0.1:18443"
    )
    (tmp_path / "nginx.conf").write_text(
        f"pid nginx.pid; events {{}} http {{ access_log off;\n{site}\n}}"
    )
    run("nginx", "-t", "-p", tmp_path, "-e", "nginx.log", "-c", "nginx.conf")
