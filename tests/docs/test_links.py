"""Every relative link in the Markdown leads to a file, and every anchor to a heading."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PATTERNS = ("*.md", "docs/**/*.md", "config/*.md", "resources/**/*.md", "results/*.md")
PAGES = sorted(page for pattern in PATTERNS for page in ROOT.glob(pattern))


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them: lower case, no punctuation, and a number on each repeat."""
    tokens, seen = parse(page), Counter()
    for position, token in enumerate(tokens):
        if token.type == "heading_open":
            title = "".join(part.content for part in tokens[position + 1].children)
            slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


def links(page):
    """The file and the anchor of each relative link and image."""
    for token in parse(page):
        for part in token.children or ():
            address = urlsplit(part.attrGet("href") or part.attrGet("src") or "")
            if not address.scheme and (address.path or address.fragment):
                file = page.parent / unquote(address.path) if address.path else page
                yield file.resolve(), unquote(address.fragment)


def broken_links(page):
    return [
        f"{page.name} -> {file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and file.suffix == ".md" and anchor not in anchors(file))
    ]


def test_every_link_resolves():
    assert ROOT / "docs" / "tutorial.md" in PAGES
    assert [link for page in PAGES for link in broken_links(page)] == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# The `run` folder\n[1](#the-run-folder) [2](#gone) ![3](b.png) `[4](c.md)`")
    assert broken_links(page) == ["a.md -> a.md#gone", "a.md -> b.png#"]


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = {file for file, _ in links(index)}
    assert set(index.parent.rglob("*.md")) - listed == {index}
