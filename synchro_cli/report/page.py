"""report.html."""

from synchro_cli.results.run import Run


def write_report(run: Run) -> None:
    (run.folder / "report.html").write_text(run.table("summary").to_html(), encoding="utf-8")
