import os
import re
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

# The long sweeps, as patterns of test ids. `(?!...)` names the cases of a sweep that stay among the quick tests.
SWEEPS = (
    r"test_access.py::test_(every_control_is_named|text_has_a_contrast)",
    r"test_walk.py",
    r"test_limits.py::test_past_a_limit.*\[(?!bytes)",
    r"test_r_lines.py::test_the_pages_lines",
    r"test_error_rate.py::test_the_error_rate_is_within_monte_carlo_error",
    r"test_error_rates.py::test_a_simulated_error_rate",
    r"test_ratio_models.py::test_the_type_1_error",
    r"test_distributions.py::test_several_weights_agree_with_integration",
    r"test_interruptions.py::test_a_kill_at_any_point",
    r"test_optimal.py::test_with_ids_row_order",
    r"test_answers.py::test_no_case_whose_answer",
    r"test_delimited.py::test_one_table_in_many_dialects",
    r"test_resampling.py::test_a_seed_gives_one_result",
    r"test_honest_sentences.py::test_every_claim_that_can",
    r"test_three_tests.py::test_at_the_tipping_point",
    r"test_combinations.py::test_a_model_works_with_every_choice.*\[(?!plan)",
    r"test_models.py::test_(with_no_covariate_that_varies|the_exact_error_rate_is_that_of_testing)",
    r"test_error_rates.py::test_the_binary_error_rate",
    r"test_answers.py::test_every_question_of_a_faulty_case",
    r"test_single_arm.py::test_no_example_as_a_single_arm.*\[(?!A change from baseline\])",
    r"test_tracing.py::test_a_curve_is_followed.*\[(?!1-)",
    r"test_formats.py::test_fuzzed_files",
    r"test_editing.py::test_any_plan_comes_back",
    r"test_locks.py::TestReview",
    r"test_file.py::test_a_damaged_study",
    r"test_interruptions.py::test_running_out_of_room_at_any_point",
    r"test_analysed_data.py::test_a_full_disk.*\[(?!0)",
    r"test_help.py::test_f1_opens_each_steps_own_page",
    # Large inputs
    r"test_delimited.py::test_(text_far_down|the_only_accent_may_come_late)",
    r"test_tracing.py::test_a_very_large_figure",
    # Whole reviews, by clicking
    r"desktop/.*test_(reviews|main_job|digitiser|side_by_side|weighting|ratios).py",
    r"test_whole_review.py::test_the_pilots_doses_and_endpoints",
    r"test_controls.py::test_lalonde_against_cps",
    r"test_repeated.py::test_from_adas_cog_to_an_mmrm_report",
    r"test_data.py::test_the_known_adas_cog_summaries",
    r"test_outcome.py::test_from_the_melanoma_trials",
    r"test_study.py::test_from_a_lock_to_a_study_that_verifies",
    r"test_study.py::test_after_a_crash",
    r"test_power.py::test_weights_references_and_every_check",
    r"test_asking.py::test_the_cdisc_pilot_reaches",
    # Whole jobs, checked from outside
    r"report/test_form.py|selftest/test_command.py|test_selftest_dialog.py|test_offline.py",
    r"test_build_logic.py::test_the_product_needs_nothing",
)


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """With no file named, leave out the sweeps and use every core. Named files run whole, in this process."""
    if config.args_source is not pytest.Config.ArgsSource.ARGS:
        if not config.option.keyword:
            config.option.markexpr = config.option.markexpr or "not sweep"
        if config.option.numprocesses is None and not hasattr(config, "workerinput"):
            config.option.numprocesses, config.option.dist = "logical", "worksteal"
    return (yield)


def pytest_configure(config):
    config.addinivalue_line("markers", "sweep: a long run through many cases, which `-m sweep` runs")
    config.addinivalue_line("markers", "own_worker: the window starts and ends a worker process of its own")


def pytest_itemcollected(item):
    if any(re.search(pattern, item.nodeid) for pattern in SWEEPS):
        item.add_marker("sweep")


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
