from dataclasses import dataclass, field

import numpy as np
import pytest

from trialbook.stats.rows import EACH_ROW, Rows
from trialbook.stats.types import Levels

SCHOOL = np.array([0, 0, 1, 2, 2])
FIELDS = {
    "y": np.array([1.0, 2, 3, 4, 5]),
    "x": np.arange(10.0).reshape(5, 2),
    "arm": np.array([0, 0, 1, 1, 1]),
    "levels": Levels(nested=(SCHOOL,), crossed=(np.array([0, 1, 2, 1, 2]),)),
    "cluster": SCHOOL,
}


@pytest.mark.parametrize("which", [np.array([1, 3, 4]), np.array([False, True, False, True, True])])
def test_taking_rows_takes_every_field_and_renumbers_the_groups(which):
    rows = Rows(**FIELDS).take(which)
    assert (rows.y.tolist(), rows.x[:, 0].tolist(), rows.arm.tolist()) == ([2, 4, 5], [2, 6, 8], [0, 1, 1])
    assert rows.cluster.tolist() == rows.levels.nested[0].tolist() == [0, 1, 1]
    assert rows.levels.crossed[0].tolist() == [0, 0, 1]


def test_a_new_field_is_taken_too():
    @dataclass(frozen=True, kw_only=True)
    class Timed(Rows):
        days: np.ndarray = field(metadata=EACH_ROW)

    assert Timed(**FIELDS, days=np.arange(5)).take(np.array([4, 4, 0])).days.tolist() == [4, 4, 0]


def test_a_new_field_that_does_not_say_how_it_is_taken_is_an_error():
    @dataclass(frozen=True, kw_only=True)
    class Timed(Rows):
        days: np.ndarray

    with pytest.raises(TypeError, match="'days' does not say"):
        Timed(**FIELDS, days=np.arange(5)).take(np.array([0]))
