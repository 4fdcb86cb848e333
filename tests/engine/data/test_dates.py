"""Dates count in days and durations in seconds, whatever file they come from and whatever they are used for."""

import datetime

import msgspec
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.files import cautions_on, first_page, viewed
from support.studies import contents, numbers_of
from testtwice.core import dates
from testtwice.core.dates import Timing
from testtwice.display.axes import timed_axis
from testtwice.exhibits.controls import controls_exhibits

NEW_YEAR = datetime.date(2020, 1, 1)
NEW_YEAR_IN_DAYS = 18_262  # R: as.numeric(as.Date("2020-01-01"))


def days_on(days):
    return [NEW_YEAR + datetime.timedelta(days=int(count)) for count in days]


def as_text(pattern):
    return lambda table, path: table.assign(seen=[day.strftime(pattern) for day in table["seen"]]).to_csv(
        path, index=False
    )


WRITERS = {
    "ISO": as_text("%Y-%m-%d"),
    "DATE9": as_text("%d%b%Y"),
    "day first": as_text("%d/%m/%Y"),
    "month first": as_text("%m/%d/%Y"),
    "points": as_text("%d.%m.%Y"),
    "transport": lambda table, path: pyreadstat.write_xport(table, path, file_format_version=5),
    "stata": pyreadstat.write_dta,
    "spss": pyreadstat.write_sav,
    "workbook": lambda table, path: table.to_excel(path, index=False, engine="xlsxwriter"),
}


@pytest.fixture
def dated(study):
    """The pool is seen on each of the first sixty days of 2020."""
    study.trial["seen"], study.external["seen"] = days_on(np.arange(40) + 7), days_on(range(60))
    return study


@given(st.datetimes())
def test_a_moment_comes_back_from_its_text(moment):
    moment = moment.replace(microsecond=0)
    number, timing = dates.parse(moment.isoformat())
    assert number == pytest.approx((moment - datetime.datetime(1970, 1, 1)) / datetime.timedelta(days=1), abs=1e-9)
    assert timing.text(number) == moment.isoformat()
    assert Timing.DATE.text(dates.parse(moment.date().isoformat()).number) == moment.date().isoformat()


@given(st.integers(-(10**10), 10**10))
def test_a_duration_comes_back_from_its_text(milliseconds):
    assert dates.parse(Timing.DURATION.text(milliseconds / 1000)) == (milliseconds / 1000, Timing.DURATION)


@pytest.mark.parametrize(
    "text",
    [
        "2020-01-01T18:00",
        "2020-01-01 18:00:00.000",
        "01JAN2020:18:00:00",
        "Jan 1, 2020 6:00 PM",
        "2020-01-01T19:00+01:00",
    ],
)
def test_a_moment_in_other_spellings(text):
    assert dates.parse(text) == (NEW_YEAR_IN_DAYS + 0.75, Timing.DATE_TIME)


@pytest.mark.parametrize("text", ["2020-02-30", "2020-01", "2020", "01/02/2020", "1:30", "701-10-1015", "01ABC2020"])
def test_what_is_no_clear_date(text):
    assert dates.parse(text) is None


@pytest.mark.parametrize("kind", WRITERS)
def test_matching_and_adjusting_on_a_date_is_on_its_count_of_days(dated, tmp_path, kind):
    dated.plan["matching"]["covariates"] = ["age", "seen"]
    dated.plan["model"] = {"adjust": ["seen"]}
    trial, pool = dated.trial, dated.external
    dated.trial = trial.assign(seen=NEW_YEAR_IN_DAYS + np.arange(40) + 7)
    dated.external = pool.assign(seen=NEW_YEAR_IN_DAYS + np.arange(60))
    expected = numbers_of(dated.run())
    WRITERS[kind](pool, tmp_path / "pool.xlsx")
    dated.trial, dated.external = trial, (tmp_path / "pool.xlsx").read_bytes()
    assert numbers_of(dated.run()) == expected
    assert viewed(tmp_path / "pool.xlsx")["seen"][31] == "2020-02-01"


@pytest.mark.parametrize("kind", ["ISO", "transport", "day first"])
@pytest.mark.parametrize(
    ("settings", "left"),
    [
        ({"where": [{"column": "seen", "min": "2020-01-10", "max": "2020-01-31"}]}, 22),
        ({"where": [{"column": "seen", "min": datetime.date(2020, 2, 1)}]}, 29),
        ({"where": [{"column": "seen", "in": ["2020-01-05", "2020-02-29", "03JAN2020"]}]}, 3),
        (
            {
                "recode": {"seen": {"2020-01-01": "2020-03-01", "2020-02-29": ""}},
                "where": [{"column": "seen", "min": "2020-02-25"}],
            },
            5,
        ),
        (
            {
                "recode": {"seen": {"2020-01-01": 1, "2020-01-02": 1}},
                "where": [{"column": "seen", "in": [1]}],
            },
            2,
        ),
        (
            {
                "bands": [{"name": "era", "column": "seen", "cuts": ["2020-02-01"]}],
                "where": [{"column": "era", "in": ["band 1"]}],
            },
            31,
        ),
    ],
)
def test_filters_recodings_and_bands_take_dates(dated, tmp_path, kind, settings, left):
    del dated.plan["matching"]
    WRITERS[kind](dated.external, tmp_path / "pool")
    dated.external = (tmp_path / "pool").read_bytes()
    dated.plan["external"] |= settings
    assert dated.run().groups.external.n == left


def test_a_filter_still_matches_a_date_as_the_file_writes_it(dated):
    del dated.plan["matching"]
    dated.external["seen"] = [day.strftime("%d/%m/%Y") for day in dated.external["seen"]]
    dated.plan["external"]["where"] = [{"column": "seen", "in": ["01/02/2020", "02/02/2020"]}]
    assert dated.run().groups.external.mean == pytest.approx(dated.external["change"][31:33].mean())


def test_a_last_day_counts_whole(dated):
    del dated.plan["matching"]
    dated.external["seen"] = [f"{day}T15:30:00" for day in dated.external["seen"]]
    for last, left in (("2020-01-10", 10), ("2020-01-10T15:30:00", 10), ("2020-01-10T15:29:59", 9)):
        dated.plan["external"]["where"] = [{"column": "seen", "max": last}]
        assert dated.run().groups.external.n == left


def test_dates_and_bare_numbers_are_never_compared(dated):
    dated.plan["external"]["where"] = [{"column": "seen", "min": 2020}]
    dated.refused("external.0.where.0", "“2020” cannot be compared with seen", "such as 2024-02-29")
    dated.plan["external"]["where"] = [{"column": "age", "min": "2020-01-01"}]
    dated.refused("external.0.where.0", "Give a number")
    dated.plan["external"] |= {"where": [], "multiply": {"seen": 2}}
    dated.refused("external.0.multiply.seen", "holds dates")
    dated.plan["external"] |= {"multiply": {}, "outcome": "seen"}
    dated.refused("external.0.outcome", "holds dates")
    dated.plan["external"]["subtract"] = "age"
    dated.refused("external.0.subtract", "seen holds dates, and age does not")


def test_a_covariate_must_be_dates_on_both_sides(dated):
    dated.plan["matching"]["covariates"] = ["seen"]
    dated.put("external", 3, "seen", "2020-01")
    dated.refused("matching.covariates", "“2020-01” in row 3", "is not a date")
    dated.external["seen"] = np.arange(60) + 21_915
    dated.refused("matching.covariates", "dates in trial.csv, but not in external.csv")


def test_one_date_minus_another_is_days(dated):
    del dated.plan["matching"]
    dated.external["start"] = "2019-12-31"
    dated.plan["external"] |= {"outcome": "seen", "subtract": "start"}
    assert dated.run().groups.external.mean == 30.5


def test_dates_whose_order_is_open_stay_text_with_a_caution(tmp_path):
    (tmp_path / "x").write_text("id,seen\nS1,01/02/2020\nS2,03/04/2020\n")
    assert contents(tmp_path / "x")["seen"] == ["01/02/2020", "03/04/2020"]
    assert "“01/02/2020”" in str(cautions_on(tmp_path / "x")["unclear-dates"])


@pytest.mark.parametrize(
    ("write", "time_format", "per_second", "date_format", "day"),
    [
        (pyreadstat.write_xport, "TIME8.", 1, "DATE9.", 21_915),
        (pyreadstat.write_sav, "TIME8", 1, "DATE11", 13_797_216_000),
        (pyreadstat.write_dta, "%tcHH:MM:SS", 1000, "%td", 21_915),
    ],
)
def test_long_durations_and_one_impossible_date(tmp_path, write, time_format, per_second, date_format, day):
    table = pd.DataFrame({"seen": [1e18, day], "took": [34 * 3600.0 * per_second, 90.0 * per_second]})
    write(table, tmp_path / "x", variable_format={"seen": date_format, "took": time_format})
    assert contents(tmp_path / "x") == {"seen": ["impossible date 1e+18", NEW_YEAR_IN_DAYS], "took": [122_400, 90]}
    assert viewed(tmp_path / "x")["took"] == ["34:00:00", "00:01:30"]


def test_the_viewer_sorts_and_finds_dates(dated, tmp_path):
    WRITERS["DATE9"](dated.external, tmp_path / "x")
    page = first_page(tmp_path / "x", sort_by=4, descending=True, search="2020-02")
    assert (page.total, page.cells[4][0], page.profiles[4].kind) == (29, "2020-02-29", "date")


def test_balance_shows_dates_and_durations_as_such(dated):
    dated.trial["took"], dated.external["took"] = (
        ["30:00:00", "01:00:00"] * 20,
        ["10:00:00", "40:00:01", "22:00:02"] * 20,
    )
    dated.plan["matching"]["covariates"] = ["age", "seen", "took"]
    findings = dated.findings()
    exhibits = controls_exhibits(findings.plan, findings.evidence).balance
    rows = {row[0]: row[1:4] for row in exhibits.table.rows}
    assert rows["seen"][:2] == ("2020-01-27", "2020-01-28")  # days 7, 9, … 45 and 8, 10, … 46 of the year, from 0
    assert rows["took"] == ("30:00:00", "01:00:00", "24:00:01")
    assert exhibits.distributions[1].table.rows[0][2] == "2020-01-27"
    assert all(label.startswith("2020-0") for _, label in exhibits.distributions[1].x.ticks)
    stored = msgspec.to_builtins(findings.results.matching.balance)
    assert [row.get("timing", "absent") for row in stored] == ["absent", "date", "duration"]


@pytest.mark.parametrize(
    ("days", "timing", "labels"),
    [
        ((0, 1000), Timing.DATE, ["2020-01-01", "2021-01-01", "2022-01-01"]),
        ((20, 100), Timing.DATE_TIME, ["2020-01-23", "2020-02-20", "2020-03-19", "2020-04-16"]),
        ((0, 10_000), Timing.DURATION, ["05:00:00", "06:00:00", "07:00:00", "08:00:00"]),
    ],
)
def test_an_axis_has_round_dates(days, timing, labels):
    axis = timed_axis("", [NEW_YEAR_IN_DAYS + day for day in days], timing)
    assert [label for _, label in axis.ticks] == labels


def test_a_caution_about_a_date_gives_dates(dated):
    del dated.plan["matching"]
    dated.plan["model"] = {"adjust": ["seen"]}
    dated.external["seen"] = days_on(np.arange(60) - 365)
    assert any("range, 2019-01-01 to 2019-03-01" in warning for warning in dated.run().warnings)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("2020.01.01", NEW_YEAR_IN_DAYS),
        ("01/Jan/2020", NEW_YEAR_IN_DAYS),
        ("1 days 10:00:00", 34 * 3600),
        ("1 day, 10:00:00", 34 * 3600),
        ("-1 days +23:00:00", -3600),
    ],
)
def test_dates_and_durations_as_other_programs_write_them(text, number):
    assert dates.parse(text).number == number


@pytest.mark.parametrize("sas_format", ["EURDFDE9.", "YYQ6.", "JULIAN7.", "YYMMD7."])
def test_rarer_sas_formats_mark_dates_too(tmp_path, sas_format):
    table = pd.DataFrame({"seen": [21_915.0, 21_916.0]})
    pyreadstat.write_xport(table, tmp_path / "seen.xpt", variable_format={"seen": sas_format})
    assert list(viewed(tmp_path / "seen.xpt")["seen"]) == ["2020-01-01", "2020-01-02"]
