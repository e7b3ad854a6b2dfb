"""Every relative link in the manual leads to a file, and to a heading if it names one."""

import re
from pathlib import Path

import pytest

from support.daemon import REPOSITORY

ROOT = Path(REPOSITORY)
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    """Returns a page without its code blocks, in which `#` starts a comment."""
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    """Returns the anchor of each heading, spelt as GitHub does."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `real` heading\n```sh\n# comment\n```\n"
        "[a](#a-real-heading) [b](page.md) [c](gone.md) [d](page.md#comment)\n"
    )
    assert list(broken_links(page)) == ["gone.md", "page.md#comment"]
