"""A small generated site in Chromium, from gcis and from nginx."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from conftest import GCIS, free_port, run, serving
from proxy import nginx, running

RELEASES = ["1.0", "1.1", "2.0"]
PAGE = """<!doctype html><title>{title}</title><link rel="icon" href="data:,">
<link rel="stylesheet" href="{top}_static/style.css">
<script type="module" src="{top}_static/search.mjs"></script>
<h1>{title} é</h1><img src="{top}_static/logo.svg"><img src="{top}missing.png">
<a href="{top}reference?from=top">Reference</a><input aria-label="Search"><ul></ul>
<p>{filler}"""
SCRIPT = """
await WebAssembly.instantiateStreaming(fetch(new URL("empty.wasm", import.meta.url)));
const words = await (await fetch(new URL("../words.json", import.meta.url))).json();
const box = document.querySelector("input");
box.oninput = () => document.querySelector("ul").append(words.filter((w) => w.includes(box.value)));
box.placeholder = localStorage.ready = "ready";
"""


@pytest.fixture
def files(tmp_path):
    for number, release in enumerate(RELEASES):
        page = {"filler": "Some words of a manual. " * 200}
        for path, text in {
            "index.html": PAGE.format(title=f"Wren {release}", top="", **page),
            "reference/index.html": PAGE.format(title=f"Reference {release}", top="../", **page),
            "_static/style.css": f"h1 {{ color: rgb({number}, 90, 0) }}" + " " * 300,
            "_static/search.mjs": SCRIPT,
            "_static/empty.wasm": "\0asm\1\0\0\0",
            "_static/logo.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">'
            '<circle r="9"/></svg>',
            "words.json": f'["heron {release}", "wren"]',
        }.items():
            (tmp_path / "site" / release / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "site" / release / path).write_text(text)
    return tmp_path / "site"


@contextmanager
def hosting(folder):
    """Yields the addresses of the API and of the site."""
    with serving(folder, "--site", "docs", "--site-listen", "127.0.0.1:0") as (process, api):
        yield api, process.stdout.readline().split()[-1]


def visit(browser, base, release):
    """What a reader sees, and the requests that fail."""
    with browser.new_page() as page:
        failed = set()
        page.on("response", lambda r: r.status >= 400 and failed.add(r.url.removeprefix(base)))
        page.on("pageerror", lambda error: failed.add(str(error)))
        page.goto(f"{base}/{release}")
        page.get_by_role("link").click()
        page.wait_for_url(f"{base}/{release}/reference/?from=top")
        page.get_by_placeholder("ready").fill("her")
        expect(page.locator("ul")).to_have_text(f"heron {release}")
        return page.screenshot(), failed


@pytest.mark.parametrize("command", ["add", "import"])
def test_releases_look_and_work_as_from_nginx(browser, files, tmp_path, command):
    run(GCIS, command, "docs", files, cwd=tmp_path)
    port = free_port()
    with hosting(tmp_path) as (_, site):
        types = "text/html html; text/css css; text/javascript mjs; image/svg+xml svg;"
        servers = f"""server {{ listen 127.0.0.1:{port}; root {files}; charset utf-8;
            types {{ {types} application/wasm wasm; }}
            location /doc/ {{ proxy_pass {site}/; }} }}"""
        with running(tmp_path, servers, port):
            for release in RELEASES:
                expected = visit(browser, f"http://127.0.0.1:{port}", release)
                assert expected[1] == {f"/{release}/missing.png"}
                assert visit(browser, site, release) == expected
                assert visit(browser, f"http://127.0.0.1:{port}/doc", release) == expected


def test_the_deployed_proxy_keeps_the_site_apart_from_the_api(files, tmp_path):
    run(GCIS, "add", "docs", files, cwd=tmp_path)
    with hosting(tmp_path) as (api, site), nginx(tmp_path, [api], sites=site) as port:

        def get(host, path):
            return run("curl", "-s", "-H", f"Host: {host}", f"http://127.0.0.1:{port}{path}")

        assert b"Wren 1.1" in get("docs.localhost", "/1.1/")
        assert get("docs.localhost", "/v1/collections") == b"404 Not Found\n"
        assert b'"docs"' in get("localhost", "/v1/collections")
