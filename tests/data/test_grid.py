import numpy as np
import pytest

from tests.data.builders import COUNTS, cell_values, load, notes, refusal

SEASONS = COUNTS + "data: {season: {column: season, order: [spring, fall]}}"


def at_times(*times):
    return "site,year,n|" + "|".join(f"a,{time},{index}" for index, time in enumerate(times))


def test_a_skipped_year_is_a_gap(tmp_path):
    dataset = load(tmp_path, COUNTS, at_times(1999, 2000, 2003))
    assert dataset.rows.step.tolist() == [0, 1, 4]
    assert "gaps: 2001, 2002" in notes(dataset)


def test_surveys_every_other_year_keep_a_step_of_one_with_a_warning(tmp_path):
    dataset = load(tmp_path, COUNTS, at_times(2000, 2002, 2006))
    assert dataset.rows.step.tolist() == [0, 2, 6]
    assert "multiples of 2" in notes(dataset, "warning")


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        ((1, 1.5, 2.5, 3), [0, 1, 3, 4]),
        ([round(2000 + month / 12, 2) for month in range(60) if month != 7], [*range(7), *range(8, 60)]),
    ],
)
def test_fractional_times_use_their_spacing(tmp_path, times, steps):
    assert load(tmp_path, COUNTS, at_times(*times)).rows.step.tolist() == steps


@pytest.mark.parametrize(
    "times", [(1, 1.4, 2.5, 3.1), (1, 2, 2.01, 3, 4), (2000, 2001, 2001.5, 2002, 2003, 2004, 2005)]
)
def test_uneven_fractional_times_are_refused(tmp_path, times):
    assert "neither whole numbers nor evenly spaced" in refusal(tmp_path, COUNTS, at_times(*times))


@pytest.mark.parametrize("typo", [19998, 199, 98, 2998, 19980615, "1e20"])
def test_a_mistyped_year_is_named(tmp_path, typo):
    message = refusal(tmp_path, COUNTS, at_times(1996, 1997, typo, 1999, 2000))
    assert message.startswith("d.csv:4 year: the time")
    assert "data.times" in message


def test_a_smaller_jump_is_a_warning(tmp_path):
    assert "d.csv:4" in notes(load(tmp_path, COUNTS, at_times(2017, 2018, 2091, 2020)), "warning")


@pytest.mark.parametrize("last", [10**9, 1e300])
def test_a_huge_grid_is_refused_before_it_is_made(tmp_path, last):
    assert "limit" in refusal(tmp_path, COUNTS + f"data: {{times: [1, {last:.1f}]}}", at_times(1, 2))


def test_times_extends_and_cuts(tmp_path):
    dataset = load(tmp_path, COUNTS + "data: {times: [1998, 2000]}", at_times(1999, 2000, 2001) + "|b,2001,4")
    assert (dataset.grid.times, dataset.grid.series) == (("1998", "1999", "2000"), ("a",))
    for part in ("left out 2 records, from 2001", "extends the grid", "1 series with no data: b"):
        assert part in notes(dataset)


def test_a_series_with_no_data_is_dropped_with_a_warning(tmp_path):
    dataset = load(tmp_path, COUNTS, "site,year,n|a,1,|a,2,3|b,1,|b,2,|c,3,0")
    assert (dataset.grid.series, dataset.grid.times) == (("a", "c"), ("2", "3"))
    assert "1 series with no data: b" in notes(dataset, "warning")


def test_with_seasons_the_grid_holds_whole_times(tmp_path):
    dataset = load(tmp_path, SEASONS, "site,year,season,n|a,2001,Spring,2|a,2000,fall,1")
    assert dataset.grid.times == ("2000", "2000", "2001", "2001")
    np.testing.assert_array_equal(cell_values(dataset)[:, 0], [np.nan, 1, 2, np.nan])


def test_an_unknown_season_is_refused_by_row(tmp_path):
    assert 'd.csv:3 season: the season "autumn"' in refusal(
        tmp_path, SEASONS, "site,year,season,n|a,1,fall,2|a,2,autumn,1"
    )


def test_no_site_and_no_time_give_one_cell(tmp_path):
    grid = load(tmp_path, COUNTS + "data: {site: null, time: null}", "n,x|1,a|2,b").grid
    assert (grid.series, grid.times, grid.sites) == (("all",), ("",), None)
