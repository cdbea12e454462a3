"""The manual's snippets, read from its pages so that the tests cannot drift from them."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from ruamel.yaml import YAML

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
FENCE = re.compile(r"^[ >]*(`{3,}|~{3,}) *(\w*).*\n((?s:.*?))^[ >]*\1", re.MULTILINE)
INLINE = "inline"


@dataclass(frozen=True)
class Snippet:
    page: str
    language: str
    text: str

    @property
    def lines(self):
        return self.text.splitlines()

    @property
    def keys(self):
        return YAML(typ="safe").load(self.text)


def read(path):
    return path.read_text(encoding="utf-8")


def parse(page, text):
    """Fenced blocks, then the code in the prose."""
    blocks = [Snippet(page, language, body) for _, language, body in FENCE.findall(text)]
    spans = (span[1].replace("\n", " ") for span in re.findall(r"(`+)(.+?)\1", FENCE.sub("", text), re.DOTALL))
    return blocks + [Snippet(page, INLINE, span) for span in dict.fromkeys(spans)]


@cache
def snippets():
    return [snippet for name, path in PAGES.items() for snippet in parse(name, read(path))]


def find(page, words):
    """The page's one block that holds these words; or, if they are in backticks, that code in its prose."""
    if words.startswith("`"):
        found = [s for s in snippets() if s == Snippet(page, INLINE, words.strip("`"))]
    else:
        found = [s for s in snippets() if s.page == page and s.language != INLINE and words in s.text]
    assert len(found) == 1, f"{page} has {len(found)} snippets with {words!r}"
    return found[0]


def runs(page, **words):
    """Passes a test these snippets as arguments. test_pages.py fails if there is one that no test takes."""
    return pytest.mark.parametrize(list(words), [[find(page, text) for text in words.values()]], ids=[page])
