import os
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ["QT_QPA_PLATFORM"] = os.environ.get("TESTTWICE_TEST_PLATFORM", "offscreen")
# The tests keep every core busy with processes, so that a second thread for a matrix product only spins.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Containers often forbid bytecode, and then every process that a test starts compiles the whole product again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

pytest.register_assert_rewrite("support")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """The whole suite is shared among the cores. Files that are named run in this process, which starts sooner."""
    whole_suite = config.args_source is not pytest.Config.ArgsSource.ARGS
    if whole_suite and config.option.numprocesses is None and not hasattr(config, "workerinput"):
        config.option.numprocesses, config.option.dist = "auto", "worksteal"
    return (yield)


def pytest_configure(config):
    config.addinivalue_line("markers", "own_worker: the window starts and ends a worker process of its own")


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
