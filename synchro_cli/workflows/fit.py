"""`synchro fit`: sample, and write the run folder. Safe to interrupt, to repeat, and to aim twice at one folder."""

import hashlib
import platform
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from synchro_cli import __version__
from synchro_cli.errors import InputError, Problem, listing
from synchro_cli.inference.progress import Progress, ignore
from synchro_cli.inference.runtime import available_cores, device
from synchro_cli.model.compiler import Plan
from synchro_cli.results.description import describe_plan
from synchro_cli.results.folder import CHECKPOINT, locked, publish, staging
from synchro_cli.results.run import FORMAT, WITH_RESULTS, Run, read_record, write_record
from synchro_cli.results.stored_spec import fingerprint, input_hashes, store_spec

if TYPE_CHECKING:
    from synchro_cli.workflows.sampling import Fitted

_PACKAGES = ("jax", "jaxlib", "numpyro", "numpy", "scipy", "pandas", "arviz-stats")
_IRREPLACEABLE = ("spec.yaml", "data", "figures")


def default_folder(plan: Plan) -> Path:
    """runs/NAME under the working directory."""
    from synchro_cli.results.names import file_name

    alternative = plan.spec_file.alternative
    return Path("runs", file_name(plan.spec_file.path.stem + (f"-{alternative}" if alternative else "")))


def fit(
    plan: Plan,
    out: Path | str | None = None,
    *,
    force: bool = False,
    cores: int | None = None,
    progress: Callable[[Progress], None] = ignore,
) -> Run:
    """Fit, resume, or return the finished run of this very spec and data. Only `force` replaces another one."""
    folder, identity = Path(out or default_folder(plan)), fingerprint(plan)
    if not force and (done := _finished(folder, identity)):
        progress(Progress(f"{folder} already holds this fit"))
        return done
    _refuse_strangers(folder, force)
    with locked(folder):
        if not force and (done := _finished(folder, identity)):
            return done
        began, old = time.monotonic(), read_record(folder)
        record = _first_record(plan, identity) | {"files": old["files"] if old else []}
        keeps_results = old is not None and old["status"] in WITH_RESULTS
        if not keeps_results:
            write_record(folder, record)
        try:
            return _fit(plan, folder, record, began, available_cores(cores), progress)
        except BaseException as error:
            if not keeps_results and (read_record(folder) or record)["status"] == "running":
                ended = (
                    {"status": "failed", "error": str(error)}
                    if isinstance(error, Exception)
                    else {"status": "interrupted"}
                )
                with suppress(OSError):
                    write_record(folder, record | ended)
            raise


def _finished(folder: Path, identity: str) -> Run | None:
    record = read_record(folder)
    if record is None or record["status"] != "finished":
        return None
    if record.get("fingerprint") != identity:
        fix = "Choose another folder with --out, or replace it with --force."
        raise InputError(Problem(str(folder), "this holds a finished run of another spec, seed or data.", fix))
    if missing := [name for name in ("summary.csv", "posterior.nc") if not (folder / name).exists()]:
        raise InputError(
            Problem(str(folder), f"this finished run has lost {listing(missing)}.", "Fit again with --force.")
        )
    return Run(folder, record)


def _refuse_strangers(folder: Path, force: bool) -> None:
    """A folder that synchro did not fit into may hold a user's own files, under the names that a run takes."""
    if not folder.is_dir() or read_record(folder) is not None:
        return
    precious = [name for name in _IRREPLACEABLE if (folder / name).exists()]
    others = sorted(path.name for path in folder.iterdir() if path.suffix in (".csv", ".nc", ".html"))
    if precious or (others and not force):
        fix = "Choose a new folder with --out." + " With --force, results replace files of their own names." * (
            not precious
        )
        raise InputError(
            Problem(str(folder), f"this is no run folder, and it holds {listing(precious or others)}.", fix)
        )


def _first_record(plan: Plan, identity: str) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "kind": "fit",
        "status": "running",
        "exit_status": None,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": plan.spec.sampler.seed,
        "resumed_from": None,
        "fingerprint": identity,
        "inputs": input_hashes(plan),
        "versions": {"synchro": __version__, "python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    } | describe_plan(plan)


def _fit(
    plan: Plan, folder: Path, record: dict[str, Any], began: float, cores: int, progress: Callable[[Progress], None]
) -> Run:
    from synchro_cli.results.checkpoint import Checkpoint
    from synchro_cli.workflows.results import write_results
    from synchro_cli.workflows.sampling import sample_posterior

    def checkpoint(current: Plan) -> Checkpoint:
        # Each bound of an N-mixture has a folder of its own, so that a widened fit resumes too.
        key = hashlib.sha256(repr((fingerprint(current), record["versions"], device())).encode()).hexdigest()
        return Checkpoint(folder / CHECKPOINT / str(current.settled.get("observation.max_unseen", "")), key)

    fitted = sample_posterior(plan, cores=cores, progress=progress, store=checkpoint)
    record = record | describe_plan(fitted.plan) | _sampling_record(fitted, cores)
    run, old = Run(folder, record), read_record(folder)
    if fitted.outcome.timed_out and old and old["status"] == "finished":
        # A forced refit that ran out of time must not cost the finished run that it is to replace.
        record["files"] = []
        return run
    with staging(folder) as stage:
        store_spec(fitted.plan, stage)
        if fitted.samples is not None:
            progress(Progress("writing the results"))
            write_results(Run(stage, record), fitted.plan, fitted.samples, fitted.summary, with_draws=True)
        record["timings"]["total_seconds"] = round(time.monotonic() - began, 2)
        publish(folder, stage, record)
    if not fitted.outcome.timed_out:
        Checkpoint(folder / CHECKPOINT, "").clear()
    return run


def _sampling_record(fitted: "Fitted", cores: int) -> dict[str, Any]:
    from synchro_cli.inference.schedule import target_accept

    outcome, settings = fitted.outcome, fitted.plan.spec.sampler
    sampler: dict[str, Any] = {
        "chains": settings.chains,
        "target_ess": settings.target_ess,
        "max_minutes": settings.max_minutes,
    }
    if draws := outcome.draws:
        sampler |= {"warmup": draws.warmup, "draws": draws.free.shape[1], "retunes": draws.retunes}
        sampler |= {"target_accept": target_accept(settings, draws.retunes)}
    return {
        "status": "stopped" if outcome.timed_out else "finished",
        "exit_status": 0 if fitted.passed else 3,
        "passed": fitted.passed,
        "resumed_from": outcome.resumed_from,
        "sampler": sampler | {"cores": cores, "device": device()},
        "timings": {
            "compile_seconds": round(outcome.compile_seconds, 2),
            "sampling_seconds": round(outcome.sampling_seconds, 2),
        },
        "answer": [],
        "diagnostics": [asdict(diagnostic) for diagnostic in fitted.diagnostics],
    }
