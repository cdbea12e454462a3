"""`trialbook power`. The figures are those of the 5Rs plan's protocol, recomputed: 0.2237."""

import pytest

from trialbook.cli import main

PARAMS = """
title: Before the data
design: {type: cluster, cluster: school, arm: arm, control: 0}
outcomes: {post: {}}
"""
POWER = """
power:
  protocol: {clusters: [40, 40], pupils: [2400, 2400], cv: 0.27, icc: 0.17, r: 0.6, attrition: 0.15, stated: 0.22}
  scenarios: {worse: {attrition: 0.3}}
"""


@pytest.fixture
def power(tmp_path, capsys):
    def call(text, *options):
        (tmp_path / "plan.yml").write_text(text, encoding="utf-8")
        status = main(["power", str(tmp_path / "plan.yml"), "--out", str(tmp_path), *options])
        return status, " ".join("".join(capsys.readouterr()).split())

    return call


def test_it_needs_no_data_and_can_be_run_again(power, tmp_path):
    for _ in range(2):
        status, said = power(PARAMS + POWER)
        assert status == 0 and "MDES 0.22 MDES stated in the plan 0.22 Method" in said and "Worse" in said
    assert "<img" in (tmp_path / "power.html").read_text(encoding="utf-8")


def test_it_says_what_it_lacks(power):
    assert power(PARAMS)[0] == 2
    status, said = power(PARAMS + POWER, "--set", "design.multiplicity=holm")
    assert status == 2 and "power.tests" in said


def test_it_leaves_a_page_that_is_not_its_own(power, tmp_path):
    (tmp_path / "power.html").write_text("mine", encoding="utf-8")
    assert power(PARAMS + POWER)[0] == 2
    assert (tmp_path / "power.html").read_text(encoding="utf-8") == "mine"


def test_counts_stated_at_randomisation_keep_the_protocols_assumptions(power):
    counts = "clusters: [40, 40], pupils: [2400, 2400], cv: 0.27"
    said = power(f"{PARAMS}{POWER}  randomisation: {{{counts}}}\n")[1]
    assert "Protocol Randomisation" in said and "MDES 0.22 0.22 " in said
