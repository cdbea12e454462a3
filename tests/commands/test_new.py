import json
import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trialbook.commands import check, new
from trialbook.commands.starter import scalar
from trialbook.errors import InputError
from trialbook.plan import yaml_text
from trialbook.plan.load import load_params

ROWS = range(48)
PUPILS = {
    "pupil_id": [f"{i:03}" for i in ROWS],
    "school": [i % 8 for i in ROWS],
    "arm": [("Control", "Tutored")[i % 2] for i in ROWS],
    "pre_test": [i * 7 % 11 for i in ROWS],
    "post_test": [i * 5 % 13 for i in ROWS],
    "fsm": [int(i % 3 == 0) for i in ROWS],
    "age": [100 + i % 7 for i in ROWS],
    "sessions": [i % 2 * i for i in ROWS],
}


def started(tmp_path, columns):
    pd.DataFrame(columns).to_csv(tmp_path / "pupils.csv", index=False)
    assert new.main(tmp_path / "trial", tmp_path / "pupils.csv") == 0
    return tmp_path / "trial" / "trial.yml"


def test_the_files_point_at_each_other(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    folder = Path("trials", "reading together")
    assert new.main(folder, None) == 0
    params = folder / "reading_together.yml"
    plan = load_params(params).plan
    (cell,) = (c for c in nbformat.read(folder / plan.notebook, 4).cells if "parameters" in c.metadata.get("tags", ()))
    schema = re.match(r"# yaml-language-server: \$schema=(.+)", params.read_text(encoding="utf-8"))[1]
    assert plan.title == "Reading together"
    assert 'params = "reading_together.yml"' in cell.source
    assert "design" in json.loads((folder / schema).read_text(encoding="utf-8"))["properties"]
    assert "FILL IN" in capsys.readouterr().out


def test_every_commented_example_works_once_uncommented(tmp_path):
    new.main(tmp_path / "trial", None)
    params = tmp_path / "trial" / "trial.yml"
    pd.DataFrame(PUPILS).to_csv(params.with_name("pupils.csv"), index=False)
    assert check.main(params, ()) == 0
    uncommented = re.sub(r"(?m)^( *)# (?= *\w+:)", r"\1", params.read_text(encoding="utf-8"))
    params.write_text(uncommented, encoding="utf-8")
    params.with_name("schools.csv").write_text(
        "school,region\n" + "".join(f"{i},{i // 4}\n" for i in range(8)), "utf-8"
    )
    assert load_params(params).plan.disclosure.threshold == 10
    assert check.main(params, ["outcomes.post_test.type=continuous"]) == 0


def test_guesses_are_marked_and_pass_the_check(tmp_path):
    params = started(tmp_path, PUPILS)
    guessed = [line.split("#")[0].strip() for line in params.read_text("utf-8").splitlines() if "# GUESS" in line]
    assert guessed == [
        *("id: pupil_id", "type: cluster", "cluster: school", "arm: arm", "control: Control"),
        *("post_test:", "baseline: pre_test"),
    ]
    assert load_params(params).plan.data.pupils.path == "../pupils.csv"
    assert "047" not in params.read_text("utf-8")
    assert check.main(params, ()) == 0


def test_awkward_names_and_values_stay_text(tmp_path):
    names = {"school": "School: #", "arm": 'Arm, "final"', "post_test": "*Post {x}\\", "age": "a\nb: c"}
    columns = {names.get(name, name): cells for name, cells in PUPILS.items()}
    params = started(tmp_path, columns | {names["arm"]: ["No", "#1: yes"] * 24})
    plan = load_params(params).plan
    assert (plan.design.cluster, plan.design.arm, plan.primary) == (names["school"], names["arm"], names["post_test"])
    assert plan.design.control == "No"
    assert check.main(params, ()) == 0


@settings(derandomize=True, database=None, deadline=None)
@given(st.text() | st.sampled_from(["null", "~", ".inf", "../a b.csv", "- a", "007"]))
def test_any_text_reads_back_the_same(value):
    assert yaml_text.parse(f"a: [{scalar(value)}] # {scalar(value)}\nb: {scalar(value)}", "p")[0] == {
        "a": [value],
        "b": value,
    }


def test_check_warns_until_each_guess_is_confirmed(tmp_path, capsys):
    params = started(tmp_path, PUPILS)
    check.main(params, ["design.type=cluster"])
    said = capsys.readouterr().out
    assert "guesses that nobody has confirmed" in said and "control: Control (line 19)" in said
    assert "type: cluster" not in said and said.endswith("0 errors, 1 warning.\n")
    params.write_text(re.sub(" +# GUESS.*", "", params.read_text("utf-8")), encoding="utf-8")
    check.main(params, ())
    assert capsys.readouterr().out.endswith("0 errors, 0 warnings.\n")
    assert load_params(params).plan.format == 2


UNCLEAR = {"school": PUPILS["school"], "kq": [1 + i % 2 for i in ROWS], "zb": [i % 8 // 4 for i in ROWS]}
UNCLEAR |= {"ppvt": PUPILS["pre_test"], "wj": PUPILS["post_test"]}


def test_what_cannot_be_guessed_is_left_to_fill_in_with_its_candidates(tmp_path, capsys):
    params = started(tmp_path, UNCLEAR)
    assert check.main(params, ()) == 2
    said = capsys.readouterr().out
    assert re.findall(r"([\w.]+): this is still to be filled in", said) == ["design.arm", "design.control", "outcomes"]
    assert "perhaps one of kq, zb" in said and "perhaps one of ppvt, wj" in said


def test_at_a_terminal_it_asks_for_what_it_cannot_guess(tmp_path, monkeypatch, capsys):
    answers = iter(["nonsense", "KQ", "2", "wj"])
    monkeypatch.setattr("trialbook.commands.new._at_a_terminal", lambda: True)
    monkeypatch.setattr("builtins.input", lambda question: next(answers))
    params = started(tmp_path, UNCLEAR)
    plan = load_params(params).plan
    assert (plan.design.arm, plan.design.control, plan.primary) == ("kq", "2", "wj")
    assert re.findall(r"(\w+):.*# GUESS", params.read_text("utf-8")) == ["type", "cluster"]
    assert "That is not one of" in capsys.readouterr().out


def test_a_long_file_on_a_sheet_for_each_school(tmp_path):
    frame = pd.DataFrame(PUPILS).rename(columns={"pre_test": 2023, "post_test": 2024})
    frame = frame.melt(["pupil_id", "school", "arm"], [2023, 2024], "year", "score")
    with pd.ExcelWriter(tmp_path / "p.xlsx") as book:
        for school, rows in frame.groupby("school"):
            rows.to_excel(book, sheet_name=f"School {school}", index=False)
    new.main(tmp_path / "trial", tmp_path / "p.xlsx")
    plan = load_params(tmp_path / "trial" / "trial.yml").plan
    assert (plan.data.pupils.sheet, plan.data.pupils.long, plan.primary) == ("*", "year", "score_2024")
    assert check.main(tmp_path / "trial" / "trial.yml", ()) == 0


@pytest.mark.parametrize("name", ["trial.yml", "report.ipynb"])
def test_nothing_is_overwritten(tmp_path, name):
    (folder := tmp_path / "trial").mkdir()
    (folder / name).write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match="already exists"):
        new.main(folder, None)
    assert {path.name: path.read_text("utf-8") for path in folder.iterdir()} == {name: "mine"}


def test_nothing_is_written_for_unreadable_data_or_in_place_of_a_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        new.main(tmp_path / "trial", tmp_path / "absent.csv")
    assert not list(tmp_path.iterdir())
    (tmp_path / "trial").touch()
    with pytest.raises(InputError, match="cannot write here"):
        new.main(tmp_path / "trial", None)
