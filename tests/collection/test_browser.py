"""The report and the explorer, in headless Chromium."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote, urlparse

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from qtools._collection import records
from qtools._collection.catalogue import every_notebook
from qtools._collection.report import exhibit_page

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH, or CHROMIUM set")
PATIENCE = 180_000  # ms; the first solve may compile


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1400, "height": 1100})
    yield page
    page.close()


def visit(page, path):
    """Open a page of the report, check what every page must satisfy, and return its links."""
    page.goto(path.as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), path
    assert page.locator("script, merror, .bad-maths").count() == 0, path
    prose = page.locator("main > p, main > ul, main > ol, h1, h2").all_inner_texts()
    assert not [text for text in prose if "$" in text or "\\" in text], path
    assert page.evaluate("[...document.querySelectorAll('math')].every(m => m.clientHeight)"), path
    return page.evaluate("[...document.links].map(link => link.href)")


def test_the_report_is_whole_and_offline(page, tmp_path):
    run = [sys.executable, "-m", "qtools", "run", "boxma-fig-5", "boxma-table-2", "--out", tmp_path]
    subprocess.run(run, check=True, capture_output=True)
    requested = []
    page.on("request", lambda request: requested.append(urlparse(request.url).scheme))
    links = {link for path in tmp_path.glob("*.html") for link in visit(page, path)}
    assert {urlparse(link).scheme for link in links} == {"file"}
    assert all(Path(unquote(urlparse(link).path)).is_file() for link in links)
    assert set(requested) <= {"file", "data"}

    page.goto((tmp_path / "index.html").as_uri())
    score = json.loads((tmp_path / "manifest.json").read_text())["scoreboard"]
    expect(page.locator(".score")).to_contain_text(f"{score['cells_digits']} of {score['cells']}")
    page.click("a.card:has(img)")
    assert page.locator("math").count() > 0
    expect(page.locator("table.parameters")).to_contain_text("seed")

    page.goto((tmp_path / "boxma-table-2.html").as_uri())
    page.click("a[rel=next]")
    expect(page.locator("h1")).to_contain_text("Figure 5")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("table.parameters").bounding_box()["width"] <= 390


def test_every_exhibit_renders_its_maths_and_figures(page, tmp_path):
    for entry in every_notebook():
        record = dict.fromkeys(records.Record.__required_keys__, ())
        record.update(title=entry.title, parameters=entry.parameters)
        notebook = nbformat.read(entry.path, as_version=4)
        path = tmp_path / f"{entry.id}.html"
        path.write_text(exhibit_page(record, notebook, entry), encoding="utf-8")
        assert len(visit(page, path)) == 1  # its other links are made with the front page


@pytest.fixture
def lab(tmp_path):
    """The address of JupyterLab, as `qtools lab` starts it."""
    token = secrets.token_hex()
    options = [
        *["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"],
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    homes = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("RUNTIME", "CONFIG")}
    server = subprocess.Popen(
        [sys.executable, "-m", "qtools", "lab", "--folder", tmp_path / "work", *options],
        env={**os.environ, **homes},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        for _ in range(1200):
            if list(tmp_path.glob("RUNTIME/jpserver-*.html")) or server.poll() is not None:
                break
            time.sleep(0.1)
        (info,) = tmp_path.glob("RUNTIME/jpserver-*.json")
        address = json.loads(info.read_text())
        for _ in range(600):  # the server writes its files before it listens
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", address["port"])) == 0:
                    break
            time.sleep(0.1)
        yield f"{address['url']}lab/tree/explorer.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def test_the_explorer_redraws_while_a_slider_is_dragged(page, lab):
    page.set_default_timeout(PATIENCE)
    page.goto(lab)
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
    verdict, image = page.locator(".widget-html-content"), page.locator("img.widget-image")
    expect(verdict).to_contain_text("Throughput 15.832", timeout=PATIENCE)  # by finite_buffer
    before = image.screenshot()

    handle = page.locator(".widget-hslider", has_text="Window").locator(".noUi-handle")
    handle.hover()
    page.mouse.down()
    box = handle.bounding_box()
    page.mouse.move(box["x"] + 70, box["y"], steps=4)
    expect(verdict).to_contain_text("5% out", timeout=PATIENCE)  # a warning, with the button down
    page.mouse.up()
    assert image.screenshot() != before
