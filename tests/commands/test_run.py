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
from trialbook.context import TABLE_MIME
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
    for text in (html, " ".join(pages), word):
        assert effect in text and LABEL in text
    assert LABEL in [cell.value for cell in cells]
    unrounded = pytest.approx([row["effect_size"], row["effect_low"], row["effect_high"]], rel=1e-15)
    assert any([cell.value for cell in cells[i : i + 3]] == unrounded for i in range(len(cells)))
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


HOUSE = """
from nbconvert.preprocessors import Preprocessor

class Blind(Preprocessor):
    def preprocess_cell(self, cell, resources, index):
        cell.source = cell.source.replace("Hogwarts", "the developer")
        return cell, resources
"""
SETTINGS = """
c.Exporter.preprocessors = ["house_rules.Blind"]
c.TagRemovePreprocessor.remove_cell_tags = {"drop"}
c.ClearOutputPreprocessor.enabled = True
"""


@pytest.fixture
def configured(copy, tmp_path, monkeypatch):
    """A file for nbconvert's settings, on Jupyter's path."""
    monkeypatch.setenv("JUPYTER_CONFIG_PATH", str(tmp_path))
    monkeypatch.delenv("JUPYTER_NO_CONFIG", raising=False)
    monkeypatch.chdir(copy[0].parent)
    return tmp_path / "jupyter_nbconvert_config.py"


def test_a_run_follows_nbconverts_configuration_as_nbconvert_does_and_says_so(copy, configured, capsys):
    params, out = copy
    configured.write_text(SETTINGS, encoding="utf-8")
    Path("house_rules.py").write_text(HOUSE, encoding="utf-8")
    notebook = nbformat.read(STANDARD_NOTEBOOK, 4)
    for cell in notebook.cells:
        if "unwritten" in cell.source or "trialbook.Report" in cell.source:
            cell.metadata.tags = ["drop"]
    notebook.cells.append(nbformat.v4.new_markdown_cell("Hogwarts chose {{ randomised.pupils }}.\n\n![A](logo.png)"))
    nbformat.write(notebook, "own.ipynb")

    assert run(params, "--out", out, "--to", "html", "--from", out, "--set", "notebook=own.ipynb", "--final") == 0
    said, page = capsys.readouterr().err, html_text(read(out / "report.html"))
    assert f"Using nbconvert's configuration from {configured}" in said
    assert "Warning: ClearOutputPreprocessor is enabled, but was not applied" in said
    assert "the developer chose 800." in page and LABEL in page and "Draft" not in page
    assert "Hogwarts" in read(out / "report.ipynb")
    for exporter, name in (("trialbook_html", "report.html"), ("trialbook_review", "review.html")):
        command = ["nbconvert", out / "report.ipynb", "--to", exporter, "--output-dir", "again"]
        subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True)
        assert read(Path("again", "report.html")) == read(out / name)


@pytest.mark.parametrize("settings", ["c.Exporter.preprocessors = [", "c.RegexRemovePreprocessor.patterns = ['(']"])
def test_a_faulty_configuration_stops_the_run_before_the_notebook(copy, configured, capsys, settings):
    configured.write_text(settings, encoding="utf-8")
    assert run(copy[0], "--out", copy[1]) == 2
    said = capsys.readouterr().err
    assert f"{configured}: " in said and "Traceback" not in said and "Running the notebook" not in said


def test_under_disclosure_control_the_tables_data_come_from_the_released_results_alone(tmp_path):
    def tables(out):
        cells = nbformat.read(out / "report.ipynb", 4).cells
        bundles = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
        return [bundle[TABLE_MIME] for bundle in bundles if TABLE_MIME in bundle]

    params = made_up.write(tmp_path, disclosure={"threshold": 60}, subgroups={"fsm": "fsm"})
    inside, outside = tmp_path / "inside", tmp_path / "outside"
    assert run(params, "--out", inside, "--to", "html") == 0
    params.with_suffix(".csv").unlink()
    assert run(params, "--out", outside, "--to", "html", "--from", inside) == 0
    assert tables(inside) == tables(outside)
    assert (inside / "tables.xlsx").read_bytes() == (outside / "tables.xlsx").read_bytes()
    cells = [cell for table in tables(inside) for row in table["rows"] for cell in row["cells"]]
    numbers = [piece for cell in cells for piece in cell.get("pieces", ()) if isinstance(piece, dict)]
    assert {number["value"] for number in numbers if number["text"] == "–"} == {None}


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
