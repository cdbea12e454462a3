"""A protected run from the command line: every file that it writes, and the rebuild outside."""

import csv
import json
import re
import shutil
import zipfile

import numpy as np
import pytest

from disclosure.small_trials import plan, pupils, write
from render.documents import pdf_pages
from trialbook.cli import main

# Values that no statistic could come to by chance.
LOWEST, HIGHEST = -43.219, 187.654


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inside")
    frame = pupils(2, schools=60, size=40, lost=[0.2, 0], rare=0)
    tutored = frame.index[frame["arm"] == "Tutoring"]
    frame.loc[tutored[:700:100], ["post", "why"]] = np.nan, "Bereaved"
    frame.loc[tutored[1:3], "post"] = LOWEST, HIGHEST
    frame.loc[tutored[3], "ethnicity"] = "Roma"
    params = plan(balance={"pupils": ["ethnicity", "fsm"]}, subgroups={"fsm": "fsm"}, flow={"reason": "why"})
    assert main(["run", str(write(folder, frame, params)), "--out", str(folder / "out")]) == 0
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
    for path in files:
        text = text_of(path)
        assert [pattern for pattern in forbidden if re.search(pattern, text)] == [], path.name
        if path.parent.name == "out" and not path.name.startswith("."):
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


def test_the_report_is_rebuilt_outside_with_no_data(released, tmp_path):
    inside = released[0]
    for name in ("trial.yml", "out/results.json"):
        shutil.copy(inside / name, tmp_path)
    arguments = [tmp_path / "trial.yml", "--from", tmp_path / "results.json", "--to", "html", "--out", tmp_path / "out"]
    assert main(["run", *map(str, arguments)]) == 0
    pack = [f"checker/{path.name}" for path in (inside / "out" / "checker").iterdir()]
    for name in ("report.html", "results.json", *pack):
        assert (tmp_path / "out" / name).read_bytes() == (inside / "out" / name).read_bytes(), name
    assert json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["disclosure"]["threshold"] == 10
