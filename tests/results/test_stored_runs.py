"""Run folders of every released format still open. Never regenerate a fixture: add one for each new format.

run_format_1 is a 20-draw fit of simulated breeding success, without the files that `report` rebuilds and no test reads.
"""

import shutil

import pandas as pd

from synchro_cli.cli.main import run as synchro
from synchro_cli.results.run import open_run
from synchro_cli.results.tables import read_table
from tests.support import ROOT

STORED = ROOT / "tests" / "fixtures" / "run_format_1"


def test_a_run_of_format_1_opens_and_reports_the_same_numbers(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    assert synchro(["report", str(folder), "--quiet"]) == 3, "its 20 draws failed the diagnostics"
    run = open_run(folder)
    for name in ("summary", "pairs"):
        stored = read_table(STORED / f"{name}.csv")
        pd.testing.assert_frame_equal(run.table(name)[stored.columns], stored, rtol=1e-6)
    assert "kittiwake" in (folder / "report.html").read_text(encoding="utf-8")
    assert len(run.table("states")) == 3 * 10
