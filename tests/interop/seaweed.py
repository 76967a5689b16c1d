"""SeaweedFS, a real S3 server, started by the Compose file's own commands but on loopback."""

import contextlib
import socket
import socketserver
import subprocess
import sys
import threading
import time
from pathlib import Path

import yaml

WEED = Path(sys.executable).with_name("weed")
COMPOSE = yaml.safe_load((Path(__file__).parents[2] / "deploy/compose.yaml").read_text())
PASSWORD = "interop-password"


def environment_of(service, **variables):
    """A service's environment, with values for its `${NAME:?...}`."""
    variables["S3_PASSWORD"] = PASSWORD
    return {
        name: variables[value[2:].split(":")[0]] if value.startswith("${") else value
        for name, value in COMPOSE["services"][service]["environment"].items()
    }


def free_ports(count):
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [free.getsockname()[1] for free in held]


class Relay(socketserver.ThreadingTCPServer):
    """Passes connections on to a port, unless `is_cut_off`."""

    daemon_threads = True
    request_queue_size = 256

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.is_cut_off = port, False

    def carry(self, source, target):
        with contextlib.suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while (data := source.recv(1 << 16)) and not self.is_cut_off:
                target.sendall(data)
        for end in (source, target):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def finish_request(self, client, _):
        with socket.create_connection(("127.0.0.1", self.port)) as server:
            threading.Thread(target=self.carry, args=(server, client), daemon=True).start()
            self.carry(client, server)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def running(folder):
    """Yields a relay to it, whose `env` is that of the Compose file's replicas."""
    flags = [f"-{part}.port" for part in ("master", "volume", "filer", "s3")]
    ports = dict(zip(flags + [f"{flag}.grpc" for flag in flags], free_ports(8), strict=True))
    server, bucket = (COMPOSE["services"][name]["entrypoint"][1:] for name in ("s3", "bucket"))
    server = [word for word in server if not word.startswith(("-dir=", "-s3.ip.bind="))]
    assert {"-master.telemetry=false", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"} <= set(server)
    server += [f"-dir={folder}", *(f"{flag}={port}" for flag, port in ports.items())]
    server += [f"-{part}.localSocket={part}.sock" for part in ("filer", "s3")]
    master = f"127.0.0.1:{ports['-master.port']}.{ports['-master.port.grpc']}"
    bucket = [word.replace("127.0.0.1:9333", master).replace("$$", "$") for word in bucket]
    env = environment_of("s3") | {"PATH": f"{WEED.parent}:/usr/bin:/bin", "HOME": str(folder)}

    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "weed.log").open("w"))
        options = {"cwd": folder, "env": env, "stdout": log, "stderr": log}
        weed = stack.enter_context(subprocess.Popen([WEED, *server], **options))
        stack.callback(weed.kill)
        deadline = time.monotonic() + 120
        while not is_listening(ports["-s3.port"]):
            assert weed.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        subprocess.run(["sh", *bucket], timeout=120, check=True, **options)
        relay = stack.enter_context(Relay(ports["-s3.port"]))
        threading.Thread(target=relay.serve_forever).start()
        stack.callback(relay.shutdown)
        relay.env = environment_of("gcis-1", GCIS_WRITE_TOKEN="interop-token") | {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{relay.server_address[1]}",
            "GCIS_DISK_CACHE": "cache",
            "GCIS_SITE_LISTEN": "127.0.0.1:0",
        }
        yield relay
