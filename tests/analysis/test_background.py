import made_up
from trialbook.analysis.run import analyse
from trialbook.data import load_dataset
from trialbook.plan.load import load_params


def test_a_joint_model_is_the_same_in_a_second_process(tmp_path):
    outcomes = {"post": {"draws": 1000, "where": "pre > -9"}, "pre": {}}
    params = load_params(made_up.write(tmp_path, outcomes=outcomes, bayes={"joint": ["post", "pre"]}))
    data = load_dataset(params)
    alone, shared = (analyse(params, data, workers) for workers in (1, 2))
    assert alone.joint and alone == shared
