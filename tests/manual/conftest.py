import pytest

pytest.register_assert_rewrite("manual.reader")


@pytest.fixture
def reader(tmp_path):
    from manual.reader import with_trialbook

    return with_trialbook(tmp_path)
