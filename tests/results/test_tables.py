import csv

import numpy as np
import pandas as pd

from synchro_cli.results.names import file_name
from synchro_cli.results.tables import read_table, write_table

FORMULAS = ["=1+1", "+A1", "-A1+2", "@SUM(A1)", "\t=1", "'=1"]
PLAIN = ["007", "NA", "", "-3", "'t Zand", "a,b", "two\nlines", "Ærø"]


def test_labels_come_back_as_they_were_and_none_is_a_formula(tmp_path):
    labels = FORMULAS + PLAIN
    write_table(pd.DataFrame({"series": labels, "=x": [np.nan, *range(-len(labels) + 1, 0)]}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["series", "'=x"]
    assert [row[0] for row in rows] == [f"'{label}" for label in FORMULAS] + PLAIN
    assert rows[-1][1] == "-1"
    assert read_table(tmp_path / "t.csv")["series"].tolist() == labels


def test_file_names_are_plain_and_distinct():
    names = [file_name(label) for label in ("a/b", "a_b", "a b", "..", "", "../up", "C:\\x")]
    assert names[1] == "a_b"
    assert len(set(names)) == len(names)
    assert not any(set(name) & set("/\\: ") or name.startswith(".") for name in names)
