import html
import os
import re
import shutil
import subprocess

import pytest

from tests.report.conftest import LABELS

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")


def load(page, tmp_path):
    """The document as the browser built it, and the messages on its console."""
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags, "--enable-logging=stderr", "--dump-dom", page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=120, check=True)
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def test_the_report_loads_alone_with_its_content_and_no_errors(full_run, tmp_path):
    dom, console = load(shutil.copyfile(full_run.folder / "report.html", tmp_path / "alone.html"), tmp_path)
    assert console == []
    assert dom.count("<svg") == len(list((full_run.folder / "figures").glob("*.svg"))) >= 10
    assert not re.search(r'<script|(src|href)="(?!#|data:)', dom)
    text = html.unescape(re.sub(r"<[^>]*>", "", dom))
    synchrony = full_run.table("summary").query("parameter == 'synchrony'")["mean"].item()
    assert f"{synchrony:.2f} (95% credible interval" in re.search(r'class="lead">([^<]*)', dom)[1]
    for expected in (*LABELS, "Costs in $ <b>and</b> $x_1$", "The Moran effect", "Diagnostics", "Distance (km)"):
        assert expected in text


def test_a_broken_figure_would_be_noticed(tmp_path):
    (page := tmp_path / "broken.html").write_text('<svg><path d="M nan nan"/></svg>')
    assert load(page, tmp_path)[1]
