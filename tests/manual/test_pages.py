"""Nothing in the manual goes unrun, and its links and lists are whole."""

import ast
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import pytest

import trialbook
from manual.pages import INLINE, PAGES, Snippet, parse, read, snippets
from trialbook.results import notes
from trialbook.results.notes.note import Wording

SCHEMA = json.loads(read(Path(trialbook.__file__).parent / "schemas/params.schema.json"))
PROGRAMS = r"trialbook|make|pip3?|python3?|py|pytest|conda|source|cd|git|bash|Rscript|jupyter|papermill|ruff|mypy"
COMMAND = re.compile(rf"\s*([$>] )?([A-Z_]+=\S+ )*(({PROGRAMS}) +[^ =]|\.(venv|ci)?[/\\]|--set \S)")
PARAMS = re.compile(rf"({'|'.join(SCHEMA['properties'])}):( |$)")
SETTING = re.compile(rf"({'|'.join(key for part in SCHEMA['$defs'].values() for key in part['properties'])}): \S")
# Commands in the prose that no test here takes.
OTHERS = {
    ".ci/run": "it runs these tests",
    "make windows": "it needs Wine, so it is run by hand",
    "make lint": ".ci/run runs it",
    "trialbook --help": "a row of the benchmark, which runs it",
    "trialbook diff OLD NEW": "the form of a command on the same page",
    r".venv\Scripts\activate": "not run: Windows only",
    r".venv\Scripts\python": "not run: Windows only",
}


def taken():
    """The snippets that a test here is given, as an argument that it uses."""
    modules = [import_module(f"manual.{path.stem}") for path in Path(__file__).parent.glob("test_*.py")]
    for test in (value for module in modules for name, value in vars(module).items() if name.startswith("test_")):
        body = ast.parse(inspect.getsource(test)).body[0].body
        used = {node.id for statement in body for node in ast.walk(statement) if isinstance(node, ast.Name)}
        for mark in getattr(test, "pytestmark", ()):
            if mark.name == "parametrize" and isinstance(mark.args[0], list):
                for case in mark.args[1]:
                    given = zip(mark.args[0], case, strict=True)
                    yield from (value for name, value in given if name in used and isinstance(value, Snippet))


def unrun(found):
    run = set(taken())
    commands = [f"{line} " for snippet in run if snippet.language == "sh" for line in snippet.lines]
    in_prose = {snippet.text for snippet in run if snippet.language == INLINE} | OTHERS.keys()

    def is_missed(snippet):
        if snippet.language == "text":  # for formulas and sample output
            return any(COMMAND.match(line) or PARAMS.match(line) for line in snippet.lines)
        if snippet.language == INLINE:
            only_named = any(command.startswith(f"{snippet.text} ") for command in commands)
            runnable = COMMAND.match(snippet.text) or SETTING.match(snippet.text)
            return runnable and not only_named and snippet.text not in in_prose
        return snippet not in run

    return [snippet for snippet in found if is_missed(snippet)]


def test_every_snippet_is_run():
    assert unrun(snippets()) == [], "give each to a test in tests/manual, with @runs"


@pytest.mark.parametrize(
    "added",
    [
        "```sh\ntrialbook --version\n```",
        "```\nls\n```",
        "1. Then:\n\n   ~~~yaml\n   seed: 2\n   ~~~",
        "```text\n$ trialbook run trial.yml\n```",
        "```text\n.venv/bin/pytest\n```",
        "```text\nmodel: {fit: ml}\n```",
        "Then `make clean`.",
        "Set `fit: best`.",
    ],
)
def test_a_new_snippet_is_noticed(added):
    assert len(unrun(parse("README.md", f"{read(PAGES['README.md'])}\n{added}\n"))) == 1


def test_every_exception_is_still_in_the_manual():
    assert OTHERS.keys() <= {snippet.text for snippet in snippets()}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", read(PAGES[page]), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


def test_each_warning_that_the_manual_quotes_is_one_that_is_given():
    given = [str(vars(wording)) for wording in vars(notes).values() if isinstance(wording, Wording) and wording.warning]
    quoted = re.findall(r'^\| "(.+?)" \|', read(PAGES["warnings.md"]), re.MULTILINE)
    assert quoted and [words for words in quoted if not any(words in text for text in given)] == []


def test_every_page_and_every_part_of_the_report_is_listed():
    readme, notebook = read(PAGES["README.md"]), read(PAGES["notebook.md"])
    assert [page for page in PAGES if page != "README.md" and f"docs/{page}" not in readme] == []
    parts = [name for name, _ in inspect.getmembers(trialbook.Report) if name[0] != "_"]
    assert [name for name in parts if not re.search(rf"[`.]{name}\(", notebook)] == []
