"""The web page in headless Chromium. A console error, as from the CSP, fails a test."""

import io
import random
import shutil
import subprocess
import tarfile
import zipfile
from datetime import date, timedelta
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from conftest import GCIS, TOKEN, run, serving

MARKUP = "<img src=x onerror=alert(1)>"

# The wait only keeps a failure from hanging; the default is too short for a busy machine.
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    lines = [f"line {n} of the story" for n in range(1, 501)]
    for version in [1, 2, 3]:
        lines[199] = f"the {['red', 'green', 'red'][version - 1]} fox é"
        files = {
            "story.txt": "\n".join(lines) + "\n",
            "deep/uni code.txt": "añ😀b\r\n".encode() + b"\xff" + "x€y\n".encode(),
            "deep/feed.json": ",".join(
                f'"item {n}":{version if n == 20_000 else 0}' for n in range(30_000)
            ),
            "deep/mixed.txt": "short\n" * 300 + "y" * 100_000 + "\nlast",
            "deep/binary": bytes(range(256)),
            "deep/empty": "",
        } | ({MARKUP: f"{MARKUP} {version}\n"} if version > 1 else {})
        for path, content in files.items():
            target = folder / f"v{version}" / path
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content if isinstance(content, bytes) else content.encode())
        run(
            GCIS,
            "add",
            "tales",
            f"v{version}",
            "--label",
            f"{MARKUP}{version}",
            "-m",
            MARKUP,
            cwd=folder,
        )
    block = "".join(f"row {n} of a very large document\n" for n in range(30_000)).encode()
    with subprocess.Popen(
        [GCIS, "add", "large", "-", "--as", "big"], cwd=folder, stdin=subprocess.PIPE
    ) as adding:
        adding.stdin.writelines([block] * 1000 + [b"the very end\n"])
    assert adding.returncode == 0
    add_project(folder)
    return folder


def add_project(folder):
    """250 versions, a day apart, with many files, some code and two genomes that change."""
    genome = "".join(random.Random(1).choices("ACGT", k=120_000))
    changed = genome[:5000] + "N" + genome[5001:60_000] + "NNN" + genome[60_000:]
    (folder / "project/many").mkdir(parents=True)
    for number in range(3500):
        (folder / f"project/many/file{number:04}.txt").write_text(f"{number}\n")
    for day in range(250):
        code = f'// {MARKUP}\nint day = {day};\nchar *s = "a & b";\n' + "int later;\n" * (day > 99)
        (folder / "project/main.c").write_text(code)
        bases = changed if day == 249 else genome
        wrapped = "\n".join(bases[at : at + 60] for at in range(0, len(bases), 60))
        (folder / "project/one.fa").write_text(f">one {day == 249}\n{bases}\n")
        (folder / "project/wrapped.fa").write_text(f">wrapped\n{wrapped}\n")
        source = "project" if day in (0, 249) else "project/main.c"
        about = ["--label", f"release-{day}", "--time", str(date(2024, 1, 1) + timedelta(day))]
        run(GCIS, "add", "project", source, *about, "-m", MARKUP + "\nlong" * 2000, cwd=folder)


@pytest.fixture
def site(store, tmp_path):
    shutil.copytree(store / "gcis-store", tmp_path / "gcis-store")
    with serving(tmp_path) as (_, url):
        yield url


@pytest.fixture
def errors():
    errors = []
    yield errors
    assert errors == []


@pytest.fixture
def page(browser, errors, site):
    """It depends on the site so as to close first, and not see the server go."""
    page = browser.new_page()
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("dialog", lambda dialog: errors.append(dialog.message))
    yield page
    page.close()


def open_document(page, site, path, more="", collection="tales"):
    page.goto(f"{site}/#/{collection}/browse?path={quote(path)}{more}")
    expect(page.locator(".bar h1")).to_have_text(path)


def row(page, text):
    return page.locator(".line", has_text=text).first


def test_collections_have_sizes_and_a_chart(page, site):
    assert "default-src 'none'" in page.goto(site).headers["content-security-policy"]
    card = page.locator(".card", has_text="tales")
    expect(card).to_contain_text("3 versions")
    expect(card.get_by_role("img", name="The history grew to")).to_be_visible()
    card.get_by_role("link", name="Browse").click()
    page.get_by_role("link", name="story.txt").click()
    expect(row(page, "line 2 of")).to_be_visible()
    page.go_back()
    page.go_back()
    expect(card).to_be_visible()


def test_the_keyboard_steps_through_versions_in_one_place(page, site):
    open_document(page, site, "story.txt")
    page.get_by_label("Line", exact=True).fill("200")
    page.keyboard.press("Enter")
    expect(page.locator(".chosen")).to_contain_text("red fox")
    page.wait_for_url("**top=*")
    page.get_by_role("slider").press("ArrowLeft")
    expect(row(page, "green fox")).to_be_in_viewport()
    expect(page.get_by_role("slider")).to_be_focused()
    page.keyboard.press("[")
    expect(page.locator("#caption")).to_contain_text("Version 1")
    expect(row(page, "red fox")).to_be_in_viewport()
    page.go_back()
    expect(row(page, "green fox")).to_be_in_viewport()


def test_a_gigabyte_opens_by_fetching_only_what_is_in_sight(page, site):
    sizes = []
    page.on(
        "response",
        lambda r: "documents/" in r.url and sizes.append(int(r.headers["content-length"])),
    )
    open_document(page, site, "big", collection="large")
    expect(page.locator(".bar")).to_contain_text("1.04 GB, 30,000,001 lines")
    page.locator("#text").press("End")
    expect(row(page, "the very end")).to_be_in_viewport()
    open_document(page, site, "big", "&line=15000008", collection="large")
    expect(page.locator(".chosen")).to_have_text("15000008row 7 of a very large document")
    page.locator("#text").press("ArrowDown")
    expect(page.locator(".chosen")).to_be_in_viewport()
    assert sum(sizes) < 1_000_000


def test_a_late_timer_of_the_old_view_leaves_the_new_address_alone(page, site):
    open_document(page, site, "story.txt")
    page.evaluate("""async () => {
        const { amendRoute } = await import("/web/routes.js");
        location.hash = "#/tales/browse?path=story.txt&line=400";
        amendRoute({ top: 0 });
    }""")
    expect(page.locator(".chosen")).to_be_in_viewport()


def test_long_lines_binary_and_empty_documents(page, site):
    open_document(page, site, "deep/feed.json")
    expect(page.locator(".viewer.wrapped .line").nth(5)).to_contain_text("item")
    open_document(page, site, "deep/mixed.txt", "&line=301")
    expect(row(page, "last")).to_contain_text("302")
    page.get_by_role("link", name="the rest of this line").click()
    expect(page.locator(".wrapped mark")).to_be_in_viewport()
    open_document(page, site, "deep/binary")
    expect(row(page, "40 41 42")).to_contain_text("@ABC")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert download.value.path().read_bytes() == bytes(range(256))
    open_document(page, site, "deep/empty")
    expect(page.get_by_text("This document is empty.")).to_be_visible()


def test_a_version_and_a_folder_are_saved(page, site):
    open_document(page, site, "story.txt")
    with page.expect_download() as download:
        page.get_by_role("link", name="Save this version as tar.gz").click()
    with tarfile.open(download.value.path()) as tar:
        assert download.value.suggested_filename == "tales-3.tar.gz" and MARKUP in tar.getnames()
    page.locator("summary", has_text="deep/").hover()
    with page.expect_download() as download:
        page.get_by_role("link", name="Save deep/ as zip").click()
    assert zipfile.ZipFile(download.value.path()).read("deep/binary") == bytes(range(256))


def test_an_extract_by_character(page, site):
    open_document(page, site, "deep/uni code.txt")
    page.locator("#l").fill("1")
    page.locator("#r").fill("3")
    page.locator("#unit").select_option("utf16")
    page.locator("#show").click()
    expect(page.locator("#extract")).to_have_text("ñ😀")
    expect(page.locator("#r")).to_have_value("6")


def test_a_selection_is_in_bytes_and_its_command_works(page, site):
    open_document(page, site, "deep/uni code.txt")
    expect(row(page, "x€y")).to_be_visible()
    page.evaluate("""() => {
        const [first, second] = document.querySelectorAll(".text");
        getSelection().setBaseAndExtent(first.firstChild, 2, second.firstChild, 3);
    }""")
    expect(page.get_by_label("r", exact=True)).to_have_value("14")
    expect(page.get_by_label("l", exact=True)).to_have_value("3")
    command = page.get_by_label("curl", exact=True).input_value()
    assert "/versions/3/" in command
    assert run("sh", "-c", command) == "😀b\r\n".encode() + b"\xff" + "x€".encode()

    page.get_by_label("l", exact=True).fill("1")
    page.get_by_label("r", exact=True).fill("6")
    page.keyboard.press("Enter")
    expect(page.locator("#extract")).to_have_text("ñ😀")
    page.reload()
    expect(page.locator("mark")).to_have_text("ñ😀")
    open_document(page, site, "story.txt", "&l=9000&r=9003")
    expect(page.locator("mark").first).to_be_in_viewport()


def test_search_folds_hits_and_opens_them(page, site):
    page.goto(f"{site}/#/tales/search")
    page.get_by_label("Find").fill("FOX É")
    page.keyboard.press("Enter")
    expect(page.locator(".spans")).to_have_text(["v1, 3", "v2"])
    expect(page.locator("mark")).to_have_text(["fox é"] * 2)
    page.get_by_role("link", name="green").click()
    expect(page.locator("#caption")).to_contain_text("Version 2")
    expect(page.locator(".chosen mark")).to_be_in_viewport()
    page.goto(f"{site}/#/tales/search?q=story")
    page.get_by_role("button", name="More").click()
    expect(page.locator(".hits li")).to_have_count(200)
    page.goto(f"{site}/#/tales/search?q=item+29000")
    page.locator(".hits a").first.click()
    expect(page.locator(".wrapped mark").first).to_be_in_viewport()
    page.goto(f"{site}/#/tales/search?q=unicorn")
    expect(page.get_by_text("No version has a matching line.")).to_be_visible()


def test_results_appear_as_one_types(page, site):
    page.goto(f"{site}/#/tales/search")
    steps = page.evaluate("history.length")
    page.get_by_label("Find").press_sequentially("gree")
    expect(page.locator("mark")).to_have_text(["gree"])
    page.keyboard.type("n fox")
    expect(page.locator("mark")).to_have_text(["green fox"])
    expect(page.get_by_label("Find")).to_be_focused()
    assert "q=green" in page.url and page.evaluate("history.length") == steps
    page.get_by_label("Find").fill("")
    expect(page.get_by_text("Search all")).to_be_visible()


@pytest.mark.parametrize("token", [None, "reader"])
def test_images_and_tables_show_beside_their_bytes(browser, tmp_path, token):
    rows = "".join(f"{n},{'x' * 1000}\r\n" for n in range(300))
    files = {
        "a.csv": f'\ufeffname,note\r\n"a, ""b""","two\nlines"\r\n{MARKUP},é\r\n{rows}',
        "a.tsv": 'one\ttwo\n"5\t6',
        "a.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="70" height="9"/>',
        "cut.png": "no image",
    }
    for path, text in files.items():
        run(GCIS, "add", "c", "-", "--as", path, input=text.encode(), cwd=tmp_path)
    env = {"GCIS_READ_TOKEN": token} if token else {}
    with serving(tmp_path, env=env) as (_, site), browser.new_page() as page:
        if token:
            page.goto(site)
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator(".card")).to_be_visible()
        open_document(page, site, "a.csv", collection="c")
        expect(page.locator("th")).to_have_text(["name", "note"])
        assert page.locator("td").all_inner_texts()[:4] == ['a, "b"', "two\nlines", MARKUP, "é"]
        page.locator(".preview").get_by_role("button", name="More").click()
        expect(page.locator("tbody tr")).to_have_count(302)
        page.get_by_role("link", name="lines", exact=True).click()
        expect(row(page, "name,note")).to_be_visible()
        open_document(page, site, "a.tsv", collection="c")
        expect(page.locator("td")).to_have_text(['"5', "6"])
        open_document(page, site, "a.svg", collection="c")
        expect(page.locator(".preview img")).to_have_js_property("naturalWidth", 70)
        open_document(page, site, "cut.png", collection="c")
        expect(page.locator(".preview")).to_contain_text("no image that the browser can show")


def test_a_diff_marks_the_words(page, site):
    page.goto(f"{site}/#/tales/compare")
    page.get_by_label("From version").fill("1")
    page.get_by_label("To version").fill("2")
    page.keyboard.press("Enter")
    story, feed = (page.locator(".panel", has_text=name) for name in ["story.txt", "feed.json"])
    expect(story.locator("del, ins")).to_have_text(["red", "green"])
    expect(feed.locator("del, ins")).to_have_text(["1", "2"])
    expect(feed.locator(".changed")).to_contain_text("item 20000")


def test_the_version_list_jumps_and_loads_only_what_it_shows(page, site):
    sizes = []
    page.on("response", lambda r: "/v1/" in r.url and sizes.append(len(r.body())))
    page.goto(f"{site}/#/project/versions")
    rows = page.locator(".versions li")
    expect(rows).to_have_count(100)
    expect(rows.first).to_contain_text(MARKUP)
    assert sum(sizes) < 50_000
    page.get_by_role("button", name="More").click()
    expect(rows).to_have_count(200)
    for typed, label in [("2024-02-01", "@release-31"), ("release-7", "@release-7")]:
        page.get_by_label("Jump to").fill(typed)
        page.keyboard.press("Enter")
        expect(rows.first.locator("code")).to_have_text(label)
    open_document(page, site, "one.fa", collection="project")
    page.get_by_role("link", name="History", exact=True).click()
    expect(rows.locator(".open")).to_have_text(["250", "1"])
    expect(page.locator("img")).to_have_count(0)


def test_blame_and_colour(page, site):
    open_document(page, site, "main.c", collection="project")
    expect(page.locator(".hljs-comment")).to_have_text(f"// {MARKUP}")
    expect(page.locator(".hljs-string")).to_have_text('"a & b"')
    expect(page.locator("img")).to_have_count(0)
    page.get_by_role("link", name="blame").click()
    labels = [f"@release-{day}" for day in (0, 249, 0, 100)]
    expect(page.locator(".origin > :last-child")).to_have_text(labels)
    page.locator(".origin").last.click()
    expect(page.locator(".end").last).to_contain_text("@release-1002024-04-10")
    expect(page.locator(".added").last).to_contain_text("int later")


def test_the_tree_has_the_open_file_and_keeps_its_filter_and_scroll(page, site):
    open_document(page, site, "many/file3400.txt", collection="project")
    expect(page.locator(".files [aria-current]")).to_be_in_viewport()
    page.get_by_role("button", name="More files").click()
    page.get_by_role("link", name="file0450.txt").click()
    expect(page.locator(".bar h1")).to_have_text("many/file0450.txt")
    page.get_by_label("Find a file").fill("FILE 34")
    page.get_by_role("link", name="many/file3420.txt").scroll_into_view_if_needed()
    scrolled = page.locator(".files").evaluate("files => files.scrollTop")
    page.get_by_role("link", name="many/file3420.txt").click()
    expect(page.locator(".bar h1")).to_have_text("many/file3420.txt")
    expect(page.get_by_label("Find a file")).to_have_value("FILE 34")
    expect(page.locator(".files")).to_have_js_property("scrollTop", scrolled)
    assert scrolled > 0


def test_a_search_keeps_to_a_range_of_versions(page, site):
    page.goto(f"{site}/#/project/search")
    page.get_by_label("From version").fill("2024-04-01")
    page.get_by_label("To version").fill("@release-120")
    page.get_by_label("Find").fill("later")
    page.keyboard.press("Enter")
    expect(page.locator(".spans")).to_have_text("v101\N{EN DASH}121")
    expect(page.locator(".when")).to_contain_text("2024-04-10 00:00 @release-100 to 2024-04-30")


def test_genomes_show_their_places_and_code_its_two_sides(page, site):
    page.goto(f"{site}/#/project/compare")
    for name in ["one.fa", "wrapped.fa"]:
        marks = page.locator(".panel", has_text=name).locator("ins", has_text="N")
        expect(marks).to_have_text(["N", "NNN"])
    page.get_by_role("link", name="side by side").click()
    sides = page.locator(".sides", has_text="int day").locator("code")
    expect(sides).to_have_text(["int day = 248;", "int day = 249;"])


def test_a_mistyped_version_keeps_the_form_and_suggests_the_label(page, site, errors):
    page.goto(f"{site}/#/project/compare?from=@relaese-123&to=latest~1")
    expect(page.get_by_label("From version")).to_have_value("@relaese-123")
    page.get_by_role("alert").get_by_role("link").first.click()
    expect(page.locator(".end strong")).to_have_text(["Version 124", "Version 249"])
    page.goto(f"{site}/#/tales/browse?v={quote(MARKUP)}")
    expect(page.get_by_role("alert").get_by_role("link").first).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)
    errors[:] = [error for error in errors if not error.startswith("Failed to load resource")]


def test_markup_shows_as_text(page, site):
    views = [
        f"browse?path={quote(MARKUP)}",
        "search?q=onerror",
        "compare?from=1&to=2",
        f"browse?v=1&path={quote(MARKUP)}",
    ]
    for view, selector in zip(
        views, [".text", ".hits code", ".added code", ".browse > .notice"], strict=True
    ):
        page.goto(f"{site}/#/tales/{view}")
        expect(page.locator(selector).first).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(0)
    expect(page.locator("#caption > *", has_text=MARKUP)).to_have_count(2)


def test_an_upload_needs_the_token_and_shows_progress(page, site):
    page.goto(site)
    page.get_by_role("link", name="Upload").click()
    for token in ["wrong", TOKEN]:
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_count(int(token == "wrong"))
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("from/a tar"))
    page.get_by_label("Collection").fill("new one")
    for version, (name, content) in enumerate(
        [("all.tar.gz", tar.getvalue()), ("a#b.txt", b"hello\n")], 1
    ):
        page.get_by_label("File").set_input_files(
            {"name": name, "mimeType": "text/plain", "buffer": content}
        )
        page.get_by_role("button", name="Upload").click()
        expect(page.get_by_role("link", name=f"version {version}")).to_be_visible()
    expect(page.get_by_role("progressbar")).to_have_attribute("value", "1")
    page.get_by_role("link", name="version 2").click()
    expect(row(page, "hello")).to_be_visible()
    expect(page.locator(".files")).to_contain_text("a tar")


def test_a_read_token_an_empty_store_and_errors(page, tmp_path_factory, errors):
    folder = tmp_path_factory.mktemp("empty")
    with serving(folder, env={"GCIS_READ_TOKEN": "reader"}) as (server, url):
        page.goto(url)
        page.get_by_label("Token").fill("reader")
        page.keyboard.press("Enter")
        expect(page.get_by_text("There are no collections yet.")).to_be_visible()
        run(GCIS, "add", "c", "-", "--as", "a", cwd=folder, input=b"private")
        open_document(page, url, "a", collection="c")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        assert download.value.path().read_bytes() == b"private" and errors == []
        with page.expect_download() as download:
            page.get_by_role("link", name="Save this version as zip").click()
        assert zipfile.ZipFile(download.value.path()).read("a") == b"private"

        for view, cause in [
            ("c/search?q=(&regex=true", "unclosed group"),
            ("none/browse", "no collection"),
        ]:
            page.goto(f"{url}/#/{view}")
            expect(page.get_by_role("alert")).to_contain_text(cause)
        server.kill()
        server.wait()
        page.get_by_role("button", name="Try again").click()
        expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    # The browser itself reports each failed request.
    errors[:] = [error for error in errors if not error.startswith("Failed to load resource")]


def test_a_phone_in_the_dark(page, site):
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    views = {
        "": ".card svg",
        "tales/browse?path=story.txt&l=1&r=9": "#extract",
        "tales/search?q=fox": "mark",
        "tales/versions": ".versions li",
        "tales/browse?path=story.txt&mode=blame": ".origin span",
        "project/compare?layout=split": ".sides",
    }
    for view, selector in (views | {"tales/compare": "ins", "/token": "#token"}).items():
        page.goto(f"{site}/#/{view}")
        expect(page.locator(selector).first).to_be_visible()
        assert page.evaluate("() => [document.body, view].every((e) => e.scrollWidth <= 360)"), view
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")
