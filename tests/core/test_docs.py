"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("docs/[!.]*/*.md")])]
BLOCK = re.compile(r"^```(python|console|\w+ file=\S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name)
def test_examples_run(page, cli):
    """In order, in one folder: `file=` blocks are written, Python and `$ qtools` lines are run."""
    namespace = {}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, name(page), "exec"), namespace)
        elif language == "console":
            for command in re.findall(r"^\$ qtools (.*)", text, re.MULTILINE):
                outcome = cli(*shlex.split(command, comments=True))
                assert outcome.status == 0, (command, outcome.err)
        else:
            Path(language.partition("=")[2]).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
