import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["QT_QPA_PLATFORM"] = os.environ.get("TESTTWICE_TEST_PLATFORM", "offscreen")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

pytest.register_assert_rewrite("support")


@pytest.fixture
def shared():
    """The public data and cases, which are kept beside the repository."""
    from support.studies import SHARED

    if not SHARED.is_dir():
        pytest.skip("the public data in ../shared are not here")
    return SHARED


@pytest.fixture
def study(tmp_path):
    from support.studies import SmallStudy

    return SmallStudy(tmp_path)
