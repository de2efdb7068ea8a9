"""The book builds without a warning, and works offline, in Chromium and on a phone."""

import csv
import os
import re
import shutil
import subprocess
import sys
from html import unescape
from urllib.parse import unquote, urlparse

import pytest
from playwright.sync_api import expect, sync_playwright

from qtools._collection.catalogue import LECTURES, catalogue, every_notebook
from qtools._files import DATA, ROOT

pytestmark = pytest.mark.timeout(900)  # the first test waits for the build

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
LECTURE = "notebooks/reserved_priority/lecture_reserved_priority.html"
EXHIBIT = "notebooks/window_throughput/boxma-table-1_buffer_size.html"
SAMPLE = ["index.html", LECTURE, EXHIBIT, "docs/findings-murata.html", "api/models.html"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book") / "site"
    command = [sys.executable, "-m", "book", "--out", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


@pytest.fixture(scope="module")
def pages(site):
    """Each page's HTML, by its path."""
    found = (path for path in site.rglob("*.html") if "_static" not in path.parts)
    return {path: path.read_text(encoding="utf-8") for path in found}


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs chromium on PATH, or CHROMIUM set")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def visit(browser, site):
    """Opens a page offline, and fails the test if it asks for anything that the site lacks."""
    faults = []
    context = browser.new_context(viewport={"width": 1400, "height": 1000}, offline=True)
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def go(name):
        page.goto((site / name).as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        page.evaluate("document.fonts.ready")
        return page

    yield go
    assert not faults
    context.close()


def article(html):
    return html[html.index("<article") : html.index("</article>")]


def test_next_leads_through_every_notebook_and_page_of_the_manual(site, pages):
    order, path = [], site / "index.html"
    while True:
        order.append(path.relative_to(site).with_suffix("").as_posix())
        following = re.search(r'<a class="right-next"\s+href="([^"]+)"', pages[path])
        if not following:
            break
        path = (path.parent / following[1]).resolve()
        assert 'class="left-prev"' in pages[path]

    def names(paths):
        return [path.relative_to(ROOT).with_suffix("").as_posix() for path in paths]

    manual = [*ROOT.glob("docs/*.md"), *ROOT.glob("docs/[!.]*/*.md")]
    everything = [*(entry.path for entry in every_notebook()), *manual]
    assert not set(names(everything)) - set(order)
    exhibits = names(entry.path for entry in catalogue())
    assert [name for name in order if name in exhibits] == exhibits


def test_no_link_is_broken_and_nothing_comes_from_outside(pages):
    anchors = {path: set(re.findall(r'\bid="([^"]+)"', html)) for path, html in pages.items()}
    resolved = {}
    for path, html in pages.items():
        for tag, address in re.findall(r'<(\w+)\b[^<>]*?\s(?:href|src)="([^"]*)"', html):
            url = urlparse(unescape(address))
            if url.scheme or url.netloc:
                assert tag == "a" or url.scheme == "data", (path, address)
                continue
            key = path.parent, url.path or path.name
            if key not in resolved:
                resolved[key] = (path.parent / unquote(key[1])).resolve()
                assert resolved[key].is_file(), (path, address)
            if url.fragment:
                assert unquote(url.fragment) in anchors[resolved[key]], (path, address)


def test_all_the_maths_is_recognised_and_renders(pages, visit):
    maths = re.compile(
        r'<(span|div) class="(?:amsmath )?math [^>]*>\s*\\[(\[](.*?)\\[)\]]</\1>', re.S
    )
    formulas = set()
    for path, html in pages.items():
        if "<article" in html and path.parent.name != "api":  # docstrings have no maths
            formulas.update(unescape(tex) for _, tex in maths.findall(html))
            prose = re.sub(
                r"<(pre|code)\b.*?</\1>|<[^>]*>", "", maths.sub("", article(html)), flags=re.S
            )
            assert not re.findall(r".{0,30}\$\S.{0,30}", prose), path
    assert len(formulas) > 500

    page = visit(LECTURE)
    assert page.locator("mjx-container").count() == page.locator(".math").count() > 50
    # MathJax marks a syntax error with merror, and an unknown macro in red.
    faulty = page.evaluate(
        """async formulas => {
            const faulty = [];
            for (const tex of formulas) {
                const mathml = await MathJax.tex2mmlPromise(tex);
                if (/<merror|mathcolor="red"/.test(mathml)) faulty.push(tex);
            }
            return faulty;
        }""",
        [*sorted(formulas), r"\nosuchmacro", r"\frac{1"],
    )
    assert faulty == [r"\nosuchmacro", r"\frac{1"]


@pytest.mark.parametrize("words", ["eleven-queue circuit", "boxma-table-3"])
def test_search_finds_an_exhibit(visit, words):
    page = visit("search.html")
    box = page.locator("input[name=q]:visible").first
    box.fill(words)
    with page.expect_navigation():
        box.press("Enter")
    found = page.locator("#search-results a[href*='boxma-table-3_']").first
    expect(found).to_contain_text("Table III", timeout=120_000)


def test_solutions_are_folded_until_they_are_opened(site, pages, visit):
    for entry in catalogue([LECTURES]):
        html = pages[site / entry.path.relative_to(ROOT).with_suffix(".html")]
        exercises = sum(text.startswith("### Exercise") for _, _, text in entry.sources)
        assert html.count('<details class="solution">') == exercises

    solution = visit(LECTURE).locator("details.solution").first
    expect(solution.locator(".cell_output")).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.locator(".cell_output")).to_be_visible()


def test_pages_fit_a_phone_and_its_menu_opens(visit):
    page = visit("index.html")
    page.set_viewport_size({"width": 390, "height": 800})
    for name in SAMPLE:
        visit(name)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, name
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), name
    page.locator("button.primary-toggle:visible").first.click()
    expect(page.get_by_role("link", name="Priority by reservation")).to_be_in_viewport()


def test_the_front_page_counts_every_printed_cell(site, pages):
    cells = 0
    for entry in catalogue():
        if (path := DATA / "published" / f"{entry.id}.csv").exists():
            lines = path.read_text(encoding="utf-8").splitlines()
            cells += len(list(csv.DictReader(line for line in lines if not line.startswith("#"))))
    front = " ".join(article(pages[site / "index.html"]).split())
    assert f"print {cells:,} numbers" in front
    assert "never saw the papers" in front
