"""Results that a later analysis adds to a run folder, or writes to another, under its own name."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from shutil import rmtree
from typing import Any

import pandas as pd

from synchro_cli.errors import InputError, Problem, listing
from synchro_cli.results.folder import locked, staging
from synchro_cli.results.run import Run, read_record, to_json, write_atomically
from synchro_cli.results.tables import write_table


def guard(folder: Path, name: str, request: Mapping[str, Any], tables: tuple[str, ...], force: bool) -> None:
    """Refuse to replace anything but the results of this very request."""
    files = [f"{name}.json", f"{name}.html", f"{name}_figures", *(f"{table}.csv" for table in tables)]
    if force or not (present := [file for file in files if (folder / file).exists()]):
        return
    try:
        same = json.loads((folder / f"{name}.json").read_bytes())["request"] == json.loads(to_json(request))
    except (OSError, ValueError, KeyError, TypeError):
        same = False
    if not same:
        fix = "Choose another folder with --out, or replace them with --force."
        raise InputError(Problem(str(folder), f"this holds {listing(present)}, of other input or options.", fix))


def add_results(
    folder: Path,
    name: str,
    record: dict[str, Any],
    tables: Mapping[str, pd.DataFrame | None],
    write_page: Callable[[Path], None],
) -> None:
    """Write NAME.json, NAME.html, NAME_figures/ and the tables. An older table that is now None is removed.

    The page must keep out of figures/, which the fit's report replaces whole.
    """
    with locked(folder), staging(folder) as stage:
        for table, frame in tables.items():
            if frame is not None:
                write_table(frame, stage / f"{table}.csv")
        write_page(stage)
        names = sorted(path.name for path in stage.iterdir())
        record["files"] = [*names, f"{name}.json"]
        (folder / f"{name}.json").unlink(missing_ok=True)
        rmtree(folder / f"{name}_figures", ignore_errors=True)
        for table in tables:
            (folder / f"{table}.csv").unlink(missing_ok=True)
        for file in names:
            (stage / file).replace(folder / file)
        write_atomically(folder / f"{name}.json", (to_json(record) + "\n").encode())
        if (host := read_record(folder)) and host.get("fingerprint") == record["request"]["source"]:
            Run(folder, host).adopt(*record["files"])


def fit_warnings(run: Run) -> list[str]:
    failed = [found["message"] for found in run.record["diagnostics"] if found["level"] == "failed"]
    return [f"The fit behind these figures failed its diagnostics: {' '.join(failed)}"] * bool(failed)
