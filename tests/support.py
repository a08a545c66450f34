"""Paths and helpers that many tests use."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def assert_agrees(summary, reference, sds=0.25):
    """Every row of the reference has one row in the summary, with a mean within `sds` sds and an sd within 25%."""
    import pandas as pd

    labels = ["parameter", "series", "lag", "covariate"]
    expected = pd.read_csv(SHARED / "reference" / f"{reference}.csv", dtype=dict.fromkeys(labels, str))
    for _, row in expected.fillna(dict.fromkeys(labels, "")).iterrows():
        found = summary[(summary[labels] == row[labels]).all(axis=1)]
        assert len(found) == 1, f"{len(found)} rows for {tuple(row[labels])}"
        assert abs(found["mean"].item() - row["mean"]) <= sds * row["sd"], (found, row)
        assert abs(found["sd"].item() / row["sd"] - 1) <= 0.25, (found, row)
