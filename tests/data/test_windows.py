from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

from tests.data.builders import COUNTS, load, notes, refusal

DATA = "site,year,n|a,2003,1|a,2004,2|a,2005,3|b,2003,1|b,2005,3"
DAYS = [date(2002, 11, 1) + timedelta(index) for index in range(1200)]
_DRAW = np.random.default_rng(2)
WEATHER = {(site, day): (int(_DRAW.integers(-5, 6)), int(_DRAW.integers(9))) for site in "ab" for day in DAYS}
WINTER = 'window: ["12-21", "03-21"]'


def spec(keys, use="analysis: {moran: [w]}"):
    return COUNTS + f"covariates: {{w: {{file: w.csv, date: date, standardize: false, {keys}}}}}\n{use}"


def records(without=()):
    rows = [
        f"{site},{day},{temp},{rain}" for (site, day), (temp, rain) in WEATHER.items() if (site, day) not in without
    ]
    return "site,date,temp,rain|" + "|".join(reversed(rows))


def winter(site, year):
    return [WEATHER[site, day] for day in DAYS if date(year - 1, 12, 21) <= day <= date(year, 3, 21)]


@pytest.mark.parametrize(
    ("keys", "by_hand"),
    [
        ("column: temp, summary: mean", lambda days: np.mean([temp for temp, _ in days])),
        ("column: temp, summary: min, when: {column: rain, above: 7}", lambda days: min(t for t, r in days if r > 7)),
        ("column: rain, summary: max", lambda days: max(rain for _, rain in days)),
        ("column: rain, summary: sum, when: {column: temp, above: 0}", lambda days: sum(r for t, r in days if t > 0)),
        ("summary: count, when: {column: temp, above: -3, below: 0}", lambda days: sum(-3 < t < 0 for t, _ in days)),
        ("column: temp, summary: crossings", lambda days: sum(a * b < 0 for a, b in pairwise(t for t, _ in days if t))),
    ],
)
def test_summaries_equal_a_loop_over_the_days(tmp_path, keys, by_hand):
    dataset = load(tmp_path, spec(f"{WINTER}, {keys}"), DATA, w=records())
    expected = [[by_hand(winter(site, year)) for site in "ab"] for year in (2003, 2004, 2005)]
    np.testing.assert_allclose(dataset.terms["w"].raw, expected)
    assert not notes(dataset, "warning")


@pytest.mark.parametrize(("summary", "absent", "kept"), [("sum", 1, False), ("mean", 9, True), ("mean", 10, False)])
def test_a_gap_is_reported_and_never_zero(tmp_path, summary, absent, kept):
    gap = {("b", date(2004, 2, 29) - timedelta(index)) for index in range(absent)}
    dataset = load(tmp_path, spec(f"{WINTER}, column: rain, summary: {summary}"), DATA, w=records(gap))
    assert np.isnan(dataset.terms["w"].raw).tolist() == [[False, False], [False, not kept], [False, False]]
    assert f"b, 2004 lacks {absent} record" in notes(dataset, "warning")


def test_a_gap_that_the_likelihood_needs_is_an_error(tmp_path):
    text = spec(f"{WINTER}, column: rain, summary: sum", "regression: {effects: [w]}")
    message = refusal(tmp_path, text, DATA, w=records({("a", date(2003, 12, 25))}))
    assert "needed for a, 2004, but its window lacks 1 record" in message


def test_monthly_records_with_no_site_serve_every_site(tmp_path):
    months = "date,nao|" + "|".join(
        f"{year}-{month:02}-15,{month}" for year in (2002, 2003, 2004) for month in range(1, 13)
    )
    dataset = load(tmp_path, spec('column: nao, window: ["12-01", "02-28"], summary: sum'), DATA, w=months)
    np.testing.assert_array_equal(dataset.terms["w"].raw.T, [[15, 15, np.nan]] * 2)
    assert "whole" not in notes(dataset)


def test_several_records_for_one_day_are_refused(tmp_path):
    weather = records().replace("site,", "station,")
    assert "name the file's site column" in refusal(tmp_path, spec("column: temp, summary: mean"), DATA, w=weather)
