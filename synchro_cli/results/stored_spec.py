"""spec.yaml and data/: the spec with every default filled in, beside copies of its input."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from synchro_cli.model.compiler import Plan
from synchro_cli.spec.loading import dump_spec


def filled_spec(plan: Plan) -> dict[str, Any]:
    """Fits to the same numbers whatever a later release takes for its defaults. Paths point into data/."""
    process = set() if plan.spec.has_states else {"density_dependence", "regression", "noise"}
    raw = plan.spec.model_dump(mode="json", exclude_none=True, exclude={"alternatives", *process})
    raw["priors"] = {name: prior.arguments[0] if prior.is_fixed else str(prior) for name, prior in plan.priors.items()}
    files = {key: f"data/{name}" for key, name in _copy_names(plan).items()}
    for key, value in {**plan.settled, **files}.items():
        section, _, rest = key.partition(".")
        *middle, last = rest.rsplit(".", 1) if section == "covariates" else rest.split(".")
        node = raw[section]
        for part in middle:
            node = node.setdefault(part, {})
        node[last] = value
    return _without_empty(raw)


def store_spec(plan: Plan, folder: Path) -> None:
    (folder / "data").mkdir(exist_ok=True)
    for key, name in _copy_names(plan).items():
        shutil.copyfile(plan.dataset.files[key], folder / "data" / name)
    (folder / "spec.yaml").write_text(dump_spec(filled_spec(plan)), encoding="utf-8")


def input_hashes(plan: Plan) -> dict[str, str]:
    """SHA-256 of each input, by its path in the run folder."""
    sources = {f"data/{name}": plan.dataset.files[key] for key, name in _copy_names(plan).items()}
    return {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in sources.items()}


def fingerprint(plan: Plan) -> str:
    """Equal for two plans that would give the same run. The time budget only says when to pause."""
    spec = filled_spec(plan)
    del spec["sampler"]["max_minutes"]
    return hashlib.sha256(json.dumps([spec, input_hashes(plan)], sort_keys=True).encode()).hexdigest()


def _copy_names(plan: Plan) -> dict[str, str]:
    """Dotted key -> file name. Different files of one name are numbered."""
    names: dict[Path, str] = {}
    for path in (file.resolve() for file in plan.dataset.files.values()):
        taken = {name.casefold() for name in names.values()}
        names.setdefault(path, f"{len(names)}_{path.name}" if path.name.casefold() in taken else path.name)
    return {key: names[path.resolve()] for key, path in plan.dataset.files.items()}


def _without_empty(node: dict[str, Any]) -> dict[str, Any]:
    """Drop keys that say nothing. An empty section, such as `correlogram: {}`, does say something."""
    return {
        key: _without_empty(value) if isinstance(value, dict) else value
        for key, value in node.items()
        if not (key in ("missing", "where", "covariates") and not value)
    }
