import pytest

import made_up
import trialbook


def test_a_frame_gives_the_same_results_as_its_file(tmp_path):
    params = made_up.write(tmp_path)
    from_file = trialbook.analyse(trialbook.load(params))
    params.with_suffix(".csv").unlink()
    trial = trialbook.load(params, frames={"pupils": made_up.pupils()})
    assert trialbook.analyse(trial).estimates == from_file.estimates


def test_a_table_is_a_copy_and_a_trial_prints_no_rows(tmp_path):
    trial = trialbook.load(made_up.write(tmp_path), overrides=["title=Renamed"])
    own = trial.table()
    own["post"] = 0.0
    assert trial.table()["post"].std() > 0
    assert repr(trial) == "<Trial 'Renamed'>"
    with pytest.raises(trialbook.InputError, match="choose from: pupils"):
        trial.table("teachers")


def test_the_public_names():
    assert trialbook.__all__ == [
        "Effect",
        "InputError",
        "Report",
        "Results",
        "Trial",
        "analyse",
        "load",
        "read_results",
    ]
    assert all(callable(getattr(trialbook, name)) for name in trialbook.__all__)
