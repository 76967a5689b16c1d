"""nginx with the deployed configuration, on loopback."""

import os
import re
import subprocess
import time
from contextlib import contextmanager

from conftest import ROOT, free_port, run
from seaweed import is_listening


@contextmanager
def nginx(folder, replicas, tls=False, sites=None):
    """Yields its port. With `tls`, the folder gets the `certificate.pem` to trust."""
    port, site = free_port(), (ROOT / "deploy/nginx.conf").read_text()
    for number, url in zip("12", [replicas[:1], replicas[1:]], strict=True):
        servers = "".join(f"server {one.removeprefix('http://')} fail_timeout=1s;" for one in url)
        site = re.sub(rf"server gcis-{number}:7878.*", servers, site)
    site = re.sub(r"gcis-\d:7880", (sites or replicas[0]).removeprefix("http://"), site)
    if tls:
        key = ["-newkey", "rsa:2048", "-nodes", "-keyout", "key.pem", "-out", "certificate.pem"]
        name = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"]
        run("openssl", "req", "-x509", *key, *name, cwd=folder)
        site = site.replace("/etc/gcis/tls", str(folder))
    else:
        site = re.sub(r"ssl_.*| ssl http2", "", site)
    site = site.replace("listen 443", f"listen 127.0.0.1:{port}")
    with running(folder, site, port):
        yield port


@contextmanager
def running(folder, site, port):
    """nginx with these server blocks, once it listens."""
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    paths = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    # Started by root, its workers would otherwise be a user who cannot read the test's files.
    user = "user root;" if os.geteuid() == 0 else ""
    main = f"{user} daemon off; pid nginx.pid; error_log nginx.log; events {{}}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {paths}\n{site}\n}}")
    command = ["nginx", "-p", folder, "-e", "nginx.log", "-c", "nginx.conf"]
    with subprocess.Popen(command) as process:
        try:
            while not is_listening(port):
                assert process.poll() is None, (folder / "nginx.log").read_text()
                time.sleep(0.02)
            yield
        finally:
            process.terminate()
