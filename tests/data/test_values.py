import numpy as np
import pytest

from tests.data.builders import COUNTS, load, notes, refusal

HEADER = "site,year,n,k|"


def family(keys):
    return COUNTS + f"observation: {{family: {keys}}}\n"


@pytest.mark.parametrize(
    ("keys", "rows", "expected"),
    [
        ("poisson", "a,1,2,1|a,2,-1,1", "d.csv:3 n: the count -1 is negative"),
        ("negative_binomial", "a,1,2.5,1", "d.csv:2 n: the count 2.5 is not a whole number"),
        ("poisson", "a,1,2,1|a,2,few,1", "d.csv:3 n"),
        ("poisson, effort: k", "a,1,2,0", "d.csv:2 k: the count is 2, but the effort is zero"),
        ("poisson, effort: k", "a,1,2,1|a,2,2,", "d.csv:3 k: there is a value but no effort"),
        ("poisson, effort: k", "a,1,2,-1", "-1 is impossible as effort"),
        ("n_mixture, effort: k", "a,1,2,1|a,1,3,2", "the effort differs between the visits to a, 1"),
        ("binomial, trials: k", "a,1,5,4", "d.csv:2 n: there are more successes (5) than trials (4)"),
        ("binomial, trials: k", "a,1,1,0", "more successes (1) than trials (0)"),
        ("binomial, trials: k", "a,1,0.5,4", "not their proportion"),
        ("binomial, trials: k", "a,1,1,4.5", "4.5 is impossible as trials"),
        ("binomial", "a,1,1,4", "observation.trials"),
        ("occupancy", "a,1,1,1|a,1,2,1", "d.csv:3 n: 2 is not 0 or 1"),
        ("gaussian, transform: {log: e}", "a,1,1,1|a,2,0,1", "d.csv:3 n: the log of 0 does not exist"),
        ("exact, transform: {log: 10, add: 1}", "a,1,1,1|a,2,-1,1", "transform.add"),
        ("exact", "a,1,1,1|a,2,2,1|a,1,3,1", "d.csv:4 n: a, 1 has another value at d.csv:2"),
        ("gaussian", "a,1,1,1|a,2,2,1|b,1,0,1|b,2,0,1", 'the series "b" is constant'),
        ("gaussian, sampling_variance: {se: k}", "a,1,1,1|a,2,2,0", "d.csv:3 k: the SE is 0"),
        ("gaussian, sampling_variance: {se: k}", "a,1,1,1|a,2,2,-1", "d.csv:3 k: the SE is -1"),
        ("gaussian, sampling_variance: {cv: k}", "a,1,1,1|a,2,2,", "a value but no CV"),
    ],
)
def test_bad_values_are_named_by_row(tmp_path, keys, rows, expected):
    assert expected in refusal(tmp_path, family(keys), HEADER + rows)


def test_many_bad_rows_are_counted(tmp_path):
    message = refusal(tmp_path, COUNTS, HEADER + "|".join(f"a,{year},-1,1" for year in range(20)))
    assert message.count("is negative") == 5
    assert "15 more" in message


@pytest.mark.parametrize(("keys", "noun"), [("poisson, effort: k", "effort"), ("binomial, trials: k", "trials")])
def test_zero_effort_is_not_a_zero_count(tmp_path, keys, noun):
    dataset = load(tmp_path, family(keys), HEADER + "a,1,0,2|a,2,0,0|a,3,0,3|a,3,,")
    assert dataset.surveyed[:, 0].tolist() == [True, False, True]
    assert getattr(dataset.rows, noun).tolist() == [2, 3]
    assert f"1 row with zero {noun}" in notes(dataset)


@pytest.mark.parametrize(
    ("keys", "value", "variance"),
    [
        ("sampling_variance: 0.3", [9, 99], [0.3, 0.3]),
        ("sampling_variance: {column: k}", [9, 99], [0.5, 0.1]),
        ("sampling_variance: {se: k}, transform: {log: 10, add: 1}", [1, 2], [0.25, 0.01]),
        ("sampling_variance: {cv: k}", [9, 99], [4.5**2, 9.9**2]),
        ("sampling_variance: {cv: k}, transform: {log: 10, add: 1}", [1, 2], np.log([1.25, 1.01]) / np.log(10) ** 2),
    ],
)
def test_transform_and_variance(tmp_path, keys, value, variance):
    rows = load(tmp_path, family(f"gaussian, {keys}"), HEADER + "a,2,99,0.1|a,1,9,0.5|a,3,,").rows
    np.testing.assert_allclose(rows.value, value)
    np.testing.assert_allclose(rows.variance, variance)


def test_visits_are_numbered_within_cells_and_replicates_share_one(tmp_path):
    dataset = load(tmp_path, COUNTS + "data: {visit: k}", HEADER + "a,1,1,v10|a,1,2,v9|a,1,3,v9|a,2,4,v10")
    assert dataset.rows.value.tolist() == [2, 3, 1, 4]
    assert dataset.rows.visit.tolist() == [0, 0, 1, 0]


REPLICATED = [f"a,{year},{(year * 7 + again * (year % 3)) % 11},1" for year in range(12) for again in range(2)]
MEASURED = [f"a,{index // 2},{1 + index / 7:.4f},1" for index in range(24)]


@pytest.mark.parametrize(
    ("rows", "warned"),
    [
        (["a,1,5,1", "a,2,7,1", "a,2,7,1", "a,3,2,1"], True),
        (["a,1,5,1", "a,2,7,1", "a,2,7,2", "a,3,2,1"], False),
        (REPLICATED, False),
        (MEASURED, False),
        ([*MEASURED, MEASURED[3]], True),
        (REPLICATED + REPLICATED[2:18], True),
        (REPLICATED * 2, True),
    ],
)
def test_pasted_rows_are_told_from_replicates(tmp_path, rows, warned):
    dataset = load(tmp_path, family("gaussian"), HEADER + "|".join(rows))
    assert len(dataset.rows.value) == len(rows)
    assert ("identical" in notes(dataset, "warning")) == warned
