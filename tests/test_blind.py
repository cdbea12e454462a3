"""A blind run. Whatever it gives must be the same whichever units were truly in the programme."""

import numpy as np
import pandas as pd
import pytest

import made_up
import trialbook
from trialbook import cli
from trialbook.analysis.randomisation import Allocation
from trialbook.results.files import write_results

CLUSTER = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "usual", "strata": ["region"]}
DESIGNS = {
    "cluster": CLUSTER,
    "multisite": CLUSTER | {"type": "multisite"},
    "classes": CLUSTER | {"type": "multisite", "within": "form"},
    "tutors": {"type": "individual", "arm": "arm", "control": "usual", "strata": ["region"], "delivery": "tutor"},
    "two_stage": CLUSTER | {"type": "two_stage"},
}


def allocated(design, seed):
    """The same pupils and scores under one of the design's allocations, with what the programme left in the data."""
    rng, frame = np.random.default_rng(seed), made_up.pupils(schools=24, size=12)
    frame["form"] = frame.index % 12 // 3
    frame["region"] = np.where(frame.index < 144, "North", "South")

    def half(blocks, units):
        keys = pd.DataFrame({"block": blocks, "unit": units})
        each = keys.drop_duplicates()
        each = each.assign(chosen=each.groupby("block").unit.transform(lambda u: rng.permutation(len(u)) % 2))
        return keys.merge(each).chosen.to_numpy() == 1

    treated = {
        "cluster": half(frame.region, frame.school),
        "multisite": half(frame.school, frame.id),
        "classes": half(frame.school, frame.form),
        "tutors": half(frame.region, frame.id),
        "two_stage": half(frame.region, frame.school) & half(frame.school, frame.id),
    }[design]
    order = np.cumsum(treated)
    return frame.assign(
        arm=np.where(treated, "new", "usual"),
        group=np.where(treated, "T", "C"),
        hours=np.where(treated, 1 + order % 3, 0),
        tutor=pd.Series(order % 8 + 1).where(treated),
        enjoyed=pd.Series(order % 2).where(treated),
        why=np.where(treated & frame.post.isna(), "Disliked the lessons", None),
    )


KEYS = {
    "variables": {"group": "Group"},
    "derive": {"complied": "hours >= 2", "centred": "post - 1", "in_programme": 'arm == "new"'},
    "model": {"estimator": "ols"},
    "compliance": {"complied": "complied"},
    "describe": {"views": {"variables": "enjoyed", "where": 'arm == "new"'}},
    "flow": {"reason": "why"},
}


def blind(folder, design, data, **keys):
    return trialbook.load(made_up.write(folder, data, design=DESIGNS[design], **KEYS | keys), blind=True)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_dummy_is_drawn_as_the_trial_was_and_owes_nothing_to_the_true_arms(tmp_path, design):
    true, other = allocated(design, 1), allocated(design, 2)
    trials = [blind(tmp_path, design, data) for data in (true, other)]
    table = trials[0].table()
    assert list(table.arm) == list(trials[1].table().arm)
    treated = table.arm == "new"
    assert 0.2 < np.mean(treated == (true.arm == "new")) < 0.85

    block = {"cluster": "region", "tutors": "region", "two_stage": "region"}.get(design, "school")
    assert treated.groupby(true[block]).sum().equals((true.arm == "new").groupby(true[block]).sum())
    if design in ("cluster", "classes"):
        assert treated.groupby([true.school, true.form]).nunique().max() == 1
    if design == "two_stage":
        assert sorted(set(treated.groupby(true.school).sum())) == [0, 6]

    for telltale in (table.group == "T", table.hours > 0, table.enjoyed.notna(), table.in_programme == 1):
        assert telltale.equals(treated)
    assert table.complied.equals((table.hours >= 2).astype(float))
    assert design != "tutors" or table.tutor.notna().equals(treated)
    assert np.allclose(table[["pre", "post"]], true[["pre", "post"]], equal_nan=True)

    first, second = map(trialbook.analyse, trials)
    assert first.provenance.blind and "Disliked" not in first.model_dump_json()
    assert (first.flow, first.balance) == (second.flow, second.balance)
    assert first.estimates[0].estimate == pytest.approx(second.estimates[0].estimate)
    assert first.estimates[-1].kind == "cace" and first.estimates[-1].first_stage_f > 10


def test_files_that_hold_only_the_programme_arm_go_with_the_dummy(tmp_path):
    true = allocated("cluster", 1)
    in_programme = true[true.arm == "new"]
    schools = in_programme[["school"]].drop_duplicates()
    schools.assign(fidelity=range(12)).to_csv(tmp_path / "fidelity.csv", index=False)
    in_programme[["id"]].assign(days=in_programme.hours).to_csv(tmp_path / "days.csv", index=False)
    pd.concat([schools] * 2).assign(rating=range(24)).to_csv(tmp_path / "staff.csv", index=False)
    true[["school", "arm"]].drop_duplicates().to_csv(tmp_path / "schools.csv", index=False)
    tables = {"fidelity": {"path": "fidelity.csv", "on": "school"}, "days": {"path": "days.csv", "on": "id"}}
    data = {"pupils": "trial.csv", "clusters": "schools.csv", "tables": tables | {"staff": "staff.csv"}}
    keys = {
        "data": data,
        "compliance": {"fidelity": "fidelity", "days": "days"},
        "describe": {"staff": {"table": "staff", "variables": "rating"}},
    }
    path = made_up.write(tmp_path, true, model={"estimator": "ols"})
    trial = trialbook.load(path, keys, blind=True)
    table = trial.table()
    treated = table.arm == "new"
    assert not treated.equals(true.arm == "new")
    assert table.fidelity.notna().equals(treated) and table.days.notna().equals(treated)
    assert set(trial.table("staff").school) == set(table.school[treated])
    assert set(trial.table("staff").arm) == {"new"}
    assert set(trial.table("clusters").query("arm == 'new'").school) == set(table.school[treated])
    assert not any(row.failure for row in trialbook.analyse(trial).estimates)


def test_a_block_in_one_arm_does_not_keep_its_arm():
    arm, blocks = np.array([0, 1, 0, 1, 1]), np.array([0, 0, 1, 1, 2])
    draws = [Allocation(np.arange(5), blocks).afresh(arm, np.random.default_rng(seed)) for seed in range(40)]
    assert {draw[-1] for draw in draws} == {0, 1} and {draw.sum() for draw in draws} == {3}


def test_a_fault_in_the_data_names_nobody(tmp_path):
    data = allocated("cluster", 1).astype({"hours": object})
    data.loc[data.hours.astype(float).idxmax(), "hours"] = "lots"
    with pytest.raises(trialbook.InputError) as raised:
        blind(tmp_path, "cluster", data, compliance={"hours": "hours"})
    assert "column 'hours'" in str(raised.value) and "line" not in str(raised.value)


def test_it_is_never_final_nor_rebuilt_from_true_results(tmp_path, capsys):
    dummy = trialbook.analyse(blind(tmp_path, "cluster", allocated("cluster", 1)))
    write_results(dummy, tmp_path / "blind.json")
    write_results(dummy.changed(provenance=dummy.provenance.changed(blind=False)), tmp_path / "true.json")
    for options, said in (
        (["--blind", "--final"], "cannot be final"),
        (["--final", "--from", str(tmp_path / "blind.json")], "cannot be final"),
        (["--blind", "--from", str(tmp_path / "true.json")], "of the true allocation"),
    ):
        assert cli.main(["run", str(tmp_path / "trial.yml"), "--out", str(tmp_path / "out"), *options]) == 2
        assert said in capsys.readouterr().err
