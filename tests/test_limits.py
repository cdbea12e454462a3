"""Input past a limit is refused before the work starts, and real use is not."""

import re
from pathlib import Path

import numpy as np
import pytest

import made_up
import trialbook
from trialbook import cli, limits

AS_CATEGORIES = {"variables": {"group": {"type": "categorical"}}}
PAIRED = {"type": "individual", "arm": "arm", "control": "usual", "strata": ["group"]}


def load(folder, rows, per_group, **keys):
    pupils = made_up.pupils(schools=rows // 20, within=keys.get("design") == PAIRED)
    pupils["group"] = [f"G{number}" for number in np.arange(rows) // per_group]
    return trialbook.load(made_up.write(folder, pupils, **AS_CATEGORIES | keys))


@pytest.mark.parametrize(
    "keys",
    [
        {"model": {"covariates": ["group"]}},
        {"analyses": {"more": {"add_covariates": ["group"]}}},
        {"subgroups": {"own": "group"}},
        {"balance": {"pupils": ["group"]}},
        {"describe": {"each": {"variables": ["post"], "by": "group"}}},
        {"missing": {"auxiliary": ["group"]}},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_a_pupils_id_is_refused_wherever_it_would_be_spread_out(tmp_path, keys):
    with pytest.raises(trialbook.InputError, match="'group' has 1,200 categories, mostly of one row each"):
        load(tmp_path, 1200, 1, **keys)


def test_three_thousand_pairs_are_accepted_and_four_times_as_many_are_not(tmp_path):
    assert load(tmp_path, 6000, 2, design=PAIRED).table()["group"].nunique() == 3000
    with pytest.raises(trialbook.InputError, match=r"design\.strata: 'group' has 12,000 categories, and the limit is"):
        load(tmp_path, 24_000, 2, design=PAIRED)


def test_a_random_intercept_may_have_any_number_of_groups(tmp_path):
    assert load(tmp_path, 24_000, 2, model={"random": ["school", "group"]}).table()["group"].nunique() == 12_000


def test_a_subgroup_has_a_limit_on_its_levels(tmp_path):
    load(tmp_path, 2000, 4, subgroups={"own": "group"})
    with pytest.raises(trialbook.InputError, match="505 categories, and a subgroup may have at most 500"):
        load(tmp_path, 2020, 4, subgroups={"own": "group"})


@pytest.mark.parametrize("command", ["power", "check"])
def test_ten_million_simulated_clusters_are_refused(tmp_path, capsys, command):
    power = {"method": "simulation", "icc": 0.1, "kinds": [{"clusters": [5_000_000, 5_000_000], "size": 20}]}
    assert cli.main([command, str(made_up.write(tmp_path, power=power))]) == 2
    assert "at most 10,000 clusters" in "".join(capsys.readouterr())


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[1] / "docs" / "limitations.md").read_text(encoding="utf-8")
    stated = page.partition("## Limits on size")[2].partition("\n## ")[0]
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            as_written = f"{value // 2**30} GB" if value % 2**30 == 0 else f"{value:,}"
            assert re.search(rf"(?<![\d,]){as_written}(?!,?\d)", stated), name
