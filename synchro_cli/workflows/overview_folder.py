"""A folder of tables, figures and a page that are derived from runs, with a JSON record that lists them."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from synchro_cli.errors import InputError, Problem, listing
from synchro_cli.results.folder import locked, staging
from synchro_cli.results.run import RECORD, to_json, write_atomically
from synchro_cli.results.tables import write_table


def claim(folder: Path, kind: str, force: bool, may_replace: Callable[[set[str]], bool]) -> None:
    """Refuse a folder that holds other results. `may_replace` judges the fingerprints of the runs behind old ones."""
    elsewhere = "Choose another folder with --out"
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem(str(folder), "this is a file, not a folder.", f"{elsewhere}."))
    if (folder / RECORD).exists():
        raise InputError(Problem(str(folder), "this is a run folder, with a report of its own.", f"{elsewhere}."))
    if force:
        return
    if old := _record(folder, kind):
        if not may_replace(set(old["fingerprints"])):
            finding = f"this holds the {kind} results of other runs."
            raise InputError(Problem(str(folder), finding, f"{elsewhere}, or replace them with --force."))
    elif others := sorted(path.name for path in folder.glob("*") if path.suffix in (".csv", ".html")):
        fix = f"{elsewhere}. With --force, results replace files of their own names."
        raise InputError(Problem(str(folder), f"this folder already holds {listing(others)}.", fix))


def write_overview(
    folder: Path, record: dict[str, Any], tables: Mapping[str, pd.DataFrame], write_page: Callable[[Path], None]
) -> dict[str, Any]:
    """Build everything aside, then swap it in, and remove what an earlier version had beside. Returns the record."""
    with locked(folder), staging(folder) as stage:
        for name, table in tables.items():
            write_table(table, stage / f"{name}.csv")
        write_page(stage)
        files = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        outdated = set(_record(folder, record["kind"]).get("files", ())) - set(files)
        for path in (*folder.glob("*.csv"), *folder.glob("figures/*")):
            if path.relative_to(folder).as_posix() in outdated:
                path.unlink()
        record = {"format": 1, **record, "files": files}
        write_atomically(folder / f"{record['kind']}.json", (to_json(record) + "\n").encode())
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            (stage / name).replace(folder / name)
    return record


def records(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    """A table's rows for JSON, with None for missing values."""
    return [] if table is None else table.astype(object).where(table.notna(), None).to_dict("records")


def _record(folder: Path, kind: str) -> dict[str, Any]:
    """Empty where there is none, or it is damaged."""
    try:
        record = json.loads((folder / f"{kind}.json").read_text(encoding="utf-8"))
        return {"fingerprints": list(record["fingerprints"]), "files": list(record["files"])}
    except (OSError, ValueError, KeyError, TypeError):
        return {}
