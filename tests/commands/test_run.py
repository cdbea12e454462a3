"""`trialbook run`, as a user types it."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import openpyxl
import pytest
from PIL import Image

import made_up
from render.documents import html_text, pdf_pages, word_text
from trialbook.cli import main
from trialbook.render.run import STANDARD_NOTEBOOK

LABEL = "=R&D <10 $5 and $6 #1 *x* @y {{ z }}"
KEYS = {
    "title": LABEL,
    "outcomes": {"post": {"label": LABEL, "baseline": "pre"}},
    "subgroups": {"fsm": "fsm"},
    "compliance": {"took": "took"},
    "report": {"logo": "logo.png", "pupil": ["child", "children"], "cluster": ["nursery", "nurseries"]},
}


def run(*arguments):
    return main(["run", *map(str, arguments)])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("é {x} y")
    params = made_up.write(folder, **KEYS)
    Image.new("RGB", (60, 30), "red").save(folder / "logo.png")
    assert run(params, "--out", folder / "out") == 0
    return params, folder / "out"


@pytest.fixture
def copy(first, tmp_path):
    shutil.copytree(first[0].parent, tmp_path / "copy")
    return tmp_path / "copy" / first[0].name, tmp_path / "copy" / "out"


def read(path):
    return path.read_text(encoding="utf-8")


def test_the_same_numbers_and_text_are_in_every_document(first):
    out = first[1]
    row = json.loads(read(out / "results.json"))["estimates"][0]
    effect = f"{row['effect_size']:.2f} ({row['effect_low']:.2f}, {row['effect_high']:.2f})"
    pages, book = pdf_pages((out / "report.pdf").read_bytes()), openpyxl.load_workbook(out / "tables.xlsx")
    cells = [cell for sheet in book for line in sheet.iter_rows() for cell in line]
    html, word = html_text(read(out / "report.html")), word_text((out / "report.docx").read_bytes())
    for text in (html, " ".join(pages), word, " ".join(str(cell.value) for cell in cells)):
        assert effect in text and LABEL in text
    estimates = set(re.findall(r"−?\d+\.\d+ \(−?\d+\.\d+, −?\d+\.\d+\)", html))
    assert len(estimates) > 15 and all(text in word and text in " ".join(pages) for text in estimates)
    assert not any(cell.data_type == "f" for cell in cells)
    assert all("synthetic" in page.lower() for page in pages)


def test_the_report_has_its_words_and_logo_and_no_row_or_code(first):
    out = first[1]
    html, review = read(out / "report.html"), read(out / "review.html")
    assert "data:image/png" in html
    assert "nurseries" in html and not re.search(r"\b[Pp]upils?\b", html_text(html))
    assert "trialbook.analyse" not in html_text(html) and "trialbook.analyse" in html_text(review)
    assert "lmer(" in review and "SHA-256" in review
    assert not re.search(r"\bS0\d\d\b|\b70001\b", html_text(review) + read(out / "results.json"))


def test_a_rerun_and_a_rebuild_without_the_data_give_the_same_files(first, copy):
    params, out = copy
    assert run(params, "--out", out, "--to", "html") == 0
    for name in ("report.html", "review.html", "results.json"):
        assert read(out / name) == read(first[1] / name)
    params.with_suffix(".csv").unlink()
    assert run(params, "--out", out, "--to", "html", "--from", out / "results.json") == 0
    for name in ("report.html", "review.html", "results.json"):
        assert read(out / name) == read(first[1] / name)


def test_a_rebuild_takes_new_narrative_and_judgements_and_warns_of_changed_data(copy, capsys):
    params, out = copy
    notebook = nbformat.read(STANDARD_NOTEBOOK, 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("Of {{ randomised.pupils }}; see {{ table.summary }}."))
    nbformat.write(notebook, params.parent / "own.ipynb")
    made_up.pupils(seed=9).to_csv(params.with_suffix(".csv"), index=False)
    before = json.loads(read(out / "results.json"))
    edits = ["notebook=own.ipynb", "security.threats.confounding=high", "variables.pre=Spelling"]
    assert run(params, "--out", out, "--to", "html", "--from", out, *(f"--set={edit}" for edit in edits)) == 0
    after, html = json.loads(read(out / "results.json")), html_text(read(out / "report.html"))
    assert after["estimates"] == before["estimates"]
    assert after["security"][0]["padlocks"] == before["security"][0]["padlocks"] - 1
    assert after["provenance"]["overrides"] == edits
    assert "Of 800; see Table 1." in html and "Spelling" in html
    assert "trial.csv has changed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["--from", "out", "--set", "model.fit=ml"], 'model.fit: the results were made with nothing here, not "ml"'),
        (["--from", "out", "--set", "subgroups.fsm=null"], "subgroups.fsm: the results were made with"),
        (["--from", "out", "--set", "disclosure.threshold=10"], "disclosure"),
        (["--from", "absent.json"], "cannot read the results"),
        (["--final"], "Background"),
        (["--to", "html,rtf"], "no format called rtf"),
        (["--set", "outcomes.post.basline=pre"], "did you mean 'baseline'"),
        (["--set", "design.control=none"], "usual"),
        (["--set", "report.logo=absent.png"], "report.logo: cannot read"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_the_report(first, copy, capsys, monkeypatch, arguments, told):
    params, out = copy
    monkeypatch.chdir(params.parent)
    assert run(params, "--out", out, *arguments) == 2
    said = capsys.readouterr().err
    assert told in said and "Traceback" not in said
    assert (out / "report.pdf").read_bytes() == (first[1] / "report.pdf").read_bytes()


def test_one_trials_failure_does_not_stop_another(tmp_path, capsys, monkeypatch):
    made_up.write(tmp_path, name="bad", model={"fit": "fast"})
    made_up.write(tmp_path, name="good")
    monkeypatch.chdir(tmp_path)
    assert run("*.yml", "--to", "html", "--set", "model.inference=normal") == 2
    assert "1 of 2 reports written. Failed: bad." in capsys.readouterr().out
    assert json.loads(read(tmp_path / "reports/good/results.json"))["estimates"][0]["df"] is None


def test_two_params_files_of_one_name_are_refused(tmp_path, capsys):
    assert run(made_up.write(tmp_path / "a"), made_up.write(tmp_path / "b")) == 2
    assert "would share a report folder" in capsys.readouterr().err


def test_plain_papermill_and_nbconvert_give_the_same_report(first, tmp_path):
    executed = tmp_path / "out.ipynb"
    scripts = {"PATH": str(Path(sys.executable).parent)}
    for command in (
        ["papermill", STANDARD_NOTEBOOK, executed, "-r", "params", first[0]],
        ["nbconvert", executed, "--to", "trialbook_html"],
    ):
        subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True, env=os.environ | scripts)
    assert html_text(read(tmp_path / "out.html")) == html_text(read(first[1] / "report.html"))


def test_help_loads_nothing_heavy():
    code = (
        "import sys, trialbook.cli; trialbook.cli._parser(); print({'numpy', 'pydantic', "
        "'nbformat'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_a_report_never_replaces_an_export(tmp_path, capsys):
    params, out = made_up.write(tmp_path), tmp_path / "export"
    assert main(["export", str(params), "--out", str(out)]) == 0
    assert run(params, "--out", out) == 2
    assert "an export's folder" in capsys.readouterr().err and (out / "pupils.csv").exists()
