"""`synchro describe`: write the classical statistics of a spec's data."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from synchro_cli import __version__
from synchro_cli.analysis.classical import classical_statistics
from synchro_cli.analysis.gof import gof_advice
from synchro_cli.analysis.moran import moran_sentences
from synchro_cli.data.loading import load_dataset
from synchro_cli.errors import InputError, Problem, listing
from synchro_cli.results.folder import locked, staging
from synchro_cli.results.names import file_name
from synchro_cli.results.run import FORMAT, RECORD, to_json
from synchro_cli.results.tables import write_table
from synchro_cli.spec.document import SpecFile

DESCRIPTION = "describe.json"
_SHORT_TABLES = ("synchrony", "mantel", "community", "moran", "gof")


@dataclass(frozen=True)
class Described:
    """What was written: the tables by the stem of their file, and the contents of describe.json."""

    folder: Path
    tables: dict[str, pd.DataFrame]
    record: dict[str, Any]


def describe(spec_file: SpecFile, out: Path | str | None = None, *, force: bool = False) -> Described:
    """Write to `out`, by default runs/NAME-describe. In a run folder, write to its subfolder `describe`.

    An earlier description is replaced. Other files of the same names are replaced only with `force`, and input never.
    """
    spec, dataset = spec_file.spec, load_dataset(spec_file)
    name = "-".join(filter(None, (spec_file.path.stem, spec_file.alternative, "describe")))
    folder = Path(out or Path("runs", file_name(name)))
    if (folder / RECORD).exists():
        folder /= "describe"
    found = classical_statistics(dataset, spec, spec.sampler.seed)
    tables = found.tables
    record = {
        "format": FORMAT,
        "kind": "describe",
        "versions": {"synchro": __version__},
        "title": spec.title,
        "seed": spec.sampler.seed,
        "n_series": len(dataset.grid.series),
        "n_steps": len(dataset.grid.times),
        "notes": [asdict(note) for note in dataset.notes],
        "remarks": found.remarks,
        **{stem: tables[stem].to_dict("records") if stem in tables else [] for stem in _SHORT_TABLES},
        "moran_sentences": moran_sentences(tables["moran"]) if "moran" in tables else [],
        "gof_advice": gof_advice(tables["gof"], spec.observation) if "gof" in tables else [],
        "files": sorted(f"{stem}.csv" for stem in tables),
    }
    _write(folder, tables, record, {path.resolve() for path in dataset.files.values()}, force)
    return Described(folder, tables, record)


def _write(
    folder: Path, tables: dict[str, pd.DataFrame], record: dict[str, Any], inputs: set[Path], force: bool
) -> None:
    with locked(folder), staging(folder) as stage:
        present = {path.name: path for path in folder.glob("*.csv")}
        protected = {name for name, path in present.items() if path.resolve() in inputs}
        earlier, new = _earlier_files(folder), set(record["files"])
        if clashes := sorted(new & protected):
            finding = f"the results would replace {listing(clashes)}, which the spec reads."
            raise InputError(Problem(str(folder), finding, "Choose another folder with --out."))
        if not force and (clashes := sorted(new & set(present) - earlier)):
            finding = f"this folder holds {listing(clashes)}, which `synchro describe` did not write."
            raise InputError(Problem(str(folder), finding, "Choose another folder with --out, or add --force."))
        for stem, table in tables.items():
            write_table(table, stage / f"{stem}.csv")
        (stage / DESCRIPTION).write_text(to_json(record) + "\n", encoding="utf-8")
        # Tables of an earlier description would otherwise pass for part of this one.
        for name in earlier & set(present) - new - protected:
            present[name].unlink()
        for name in (DESCRIPTION, *new):
            (stage / name).replace(folder / name)


def _earlier_files(folder: Path) -> set[str]:
    """The tables that describe.json lists. If it is absent or damaged, no file is taken to be ours."""
    try:
        return set(json.loads((folder / DESCRIPTION).read_text(encoding="utf-8"))["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return set()
