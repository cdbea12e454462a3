"""A protected run from the command line: every file that it writes, and the rebuild outside."""

import csv
import io
import json
import re
import shutil
import zipfile
from contextlib import redirect_stderr

import nbformat
import numpy as np
import pytest
from PIL import Image

from disclosure.small_trials import plan, pupils, write
from render.documents import pdf_pages
from trialbook.cli import main
from trialbook.render.release import clean_notebook
from trialbook.render.run import STANDARD_NOTEBOOK

# Values that no statistic could come to by chance.
LOWEST, HIGHEST = -43.219, 187.654


def saved_notebook():
    """As Jupyter leaves it after a run with no disclosure control."""
    notebook = nbformat.read(STANDARD_NOTEBOOK, 4)
    hidden = {"application/vnd.trialbook+json": {"values": {"lost": "Bereaved: 7"}}}
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    code[-1].outputs = [nbformat.v4.new_output("display_data", hidden)]
    return notebook


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inside")
    frame = pupils(2, schools=60, size=40, lost=[0.2, 0], rare=0)
    tutored = frame.index[frame["arm"] == "Tutoring"]
    frame.loc[tutored[:700:100], ["post", "why"]] = np.nan, "Bereaved"
    frame.loc[tutored[1:3], "post"] = LOWEST, HIGHEST
    frame.loc[tutored[3], "ethnicity"] = "Roma"
    params = plan(balance={"pupils": ["ethnicity", "fsm"]}, subgroups={"fsm": "fsm"}, flow={"reason": "why"})
    del params["disclosure"]  # it is set by an override, which the released params must hold
    params |= {"notebook": "../drafts/mine.ipynb", "report": {"logo": str(folder / "drafts" / "logo.png")}}
    (folder / "drafts").mkdir()
    Image.new("RGB", (40, 20)).save(folder / "drafts" / "logo.png")
    nbformat.write(saved_notebook(), folder / "drafts" / "mine.ipynb")
    (folder / "params").mkdir()
    path = write(folder / "params", frame.assign(pre=frame["pre"].mask(frame.index == 9, 9999)), params)
    path.write_text(f"# SCH9003 joined late\n{path.read_text(encoding='utf-8')}", encoding="utf-8")
    overrides = ["--set", "disclosure.threshold=10", "--set", f"data.pupils={folder / 'params' / 'pupils.csv'}"]
    with redirect_stderr(io.StringIO()) as screen:
        assert main(["run", str(path), "--out", str(folder / "out"), *overrides]) == 0
    assert "mine.ipynb: it was saved with outputs" in screen.getvalue()
    return folder, frame


def text_of(path):
    if path.suffix == ".pdf":
        return "\n".join(pdf_pages(path.read_bytes()))
    if path.suffix in (".docx", ".xlsx"):
        with zipfile.ZipFile(path) as package:
            parts = [package.read(name).decode() for name in package.namelist() if name.endswith(".xml")]
        return re.sub(r"<[^>]*>", " ", " ".join(parts))
    # Images, fonts and styles are not words.
    return re.sub(r"(?s)[A-Za-z0-9+/=]{200,}|<style.*?</style>", "", path.read_text(encoding="utf-8-sig"))


def test_no_file_has_a_school_an_extreme_a_rare_name_or_a_count_that_gives_a_small_one(released):
    folder, frame = released
    files = [path for path in (folder / "out").rglob("*") if path.is_file() and path.suffix != ".png"]
    assert {".html", ".pdf", ".docx", ".xlsx", ".ipynb", ".json", ".csv", ".txt"} <= {path.suffix for path in files}
    tutored = int((frame["arm"] == "Tutoring").sum())
    analysed = tutored - 7

    def count(n):
        return rf"(?<![\w.,#-]){n // 1000},?{n % 1000:03}(?:\.0)?(?![\w%]|\.\d)"

    forbidden = ["SCH9", "Roma\\b", "Bereaved", r"[-−]43\.2[12]", r"187\.6[56]", count(tutored), count(len(frame))]
    forbidden += [re.escape(folder.name), "drafts[/\\\\]"]
    for path in files:
        text = text_of(path)
        assert [pattern for pattern in forbidden if re.search(pattern, text)] == [], path.name
        if path.parent.name in ("out", "report") and not path.name.startswith("."):
            assert re.search(count(analysed), text), path.name


def test_figures_are_flat_images(released):
    out = released[0] / "out"
    assert "image/png" in (out / "report.html").read_text(encoding="utf-8")
    for name in ("report.html", "review.html", "report.ipynb"):
        assert "image/svg" not in (out / name).read_text(encoding="utf-8")


def test_the_pack_has_every_table_and_figure_and_no_small_count(released):
    out = released[0] / "out"
    with (out / "checker" / "index.csv").open(encoding="utf-8-sig", newline="") as file:
        index = list(csv.DictReader(file))
    # The table of the design holds nothing from the data.
    captions = set(re.findall(r"(Table|Figure) (\d+): (?!Trial design)", text_of(out / "report.pdf")))
    assert sorted(row["Kind"] for row in index) == sorted(kind for kind, _ in captions)
    assert min(float(row["Smallest count"]) for row in index if row["Smallest count"]) >= 10
    assert any(row["Counts withheld"] != "0" for row in index)


def test_the_release_folder_has_everything_and_a_clean_notebook(released):
    out = released[0] / "out"
    release = out / "release"
    names = ["README.txt", "checker", "logo.png", "mine.ipynb", "report", "results.json", "trial.yml"]
    assert sorted(path.name for path in release.iterdir()) == names
    documents = ["report.docx", "report.html", "report.pdf", "review.html", "tables.xlsx"]
    assert sorted(path.name for path in (release / "report").iterdir()) == documents
    assert all((release / "report" / name).read_bytes() == (out / name).read_bytes() for name in documents)
    notebook = nbformat.read(release / "mine.ipynb", 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    changed = [
        new.source for new, old in zip(notebook.cells, saved_notebook().cells, strict=True) if new.source != old.source
    ]
    assert len(changed) == 1 and 'params = "trial.yml"' in changed[0]


def test_a_clean_notebook_keeps_nothing_that_its_reader_cannot_see():
    image = {"image/png": "AAAA"}
    cell = nbformat.v4.new_markdown_cell("![](attachment:a.png)", attachments={"a.png": image, "old.png": image})
    cell.metadata = {"tags": ["review"], "variables": {"n": 3}}
    clean = clean_notebook(nbformat.v4.new_notebook(cells=[cell], metadata={"widgets": {"n": 3}}), "trial.yml")
    assert list(clean.metadata) == ["kernelspec"]
    assert (clean.cells[0].metadata, list(clean.cells[0].attachments)) == ({"tags": ["review"]}, ["a.png"])


def test_the_report_is_rebuilt_outside_from_the_release_folder_alone(released, tmp_path):
    inside = released[0]
    shutil.copytree(inside / "out" / "release", tmp_path, dirs_exist_ok=True)
    arguments = [tmp_path / "trial.yml", "--from", tmp_path / "results.json", "--to", "html", "--out", tmp_path / "out"]
    assert main(["run", *map(str, arguments)]) == 0
    pack = [f"checker/{path.name}" for path in (inside / "out" / "checker").iterdir()]
    for name in ("report.html", "results.json", *pack):
        assert (tmp_path / "out" / name).read_bytes() == (inside / "out" / name).read_bytes(), name
    assert json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["disclosure"]["threshold"] == 10
