"""The sampler's state on disk, from which a fit goes on to the very draws that it would have made."""

import io
import json
import shutil
import time
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from synchro_cli.inference.kernel import Chain
from synchro_cli.inference.metric import Metric
from synchro_cli.inference.schedule import Stage
from synchro_cli.inference.state import State
from synchro_cli.results.run import write_atomically

INTERVAL_SECONDS = 2.0
_COUNTERS = ("done", "iteration", "warmup", "retunes", "stride", "seconds", "era")


class Checkpoint:
    """Each save adds one file of new draws, then replaces state.npz, which lists them. So its cost stays flat."""

    def __init__(self, folder: Path, key: str) -> None:
        self.folder, self.key = folder, key
        self._saved_at = time.monotonic()
        self._era, self._n_blocks = -1, 0
        self._parts: list[str] = []

    def load(self) -> State | None:
        """None if there is no checkpoint, or it is damaged, or it belongs to another spec, data or version."""
        try:
            arrays = _read(self.folder / "state.npz")
            facts = json.loads(str(arrays["facts"]))
            if facts["key"] != self.key:
                return None
            blocks = [_read(self.folder / name) for name in facts["parts"]]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        self._era, self._n_blocks, self._parts = facts["era"], len(blocks), facts["parts"]
        return State(
            [Chain(*fields) for fields in zip(*(arrays[f"chain.{name}"] for name in Chain._fields), strict=True)],
            Metric(arrays["metric.center"], arrays["metric.scale"], arrays["metric.mixing"]),
            {name.removeprefix("guide."): array for name, array in arrays.items() if name.startswith("guide.")},
            [Stage(**stage) for stage in facts["stages"]],
            blocks=blocks,
            **{name: facts[name] for name in _COUNTERS},
        )

    def offer(self, state: State) -> None:
        if time.monotonic() - self._saved_at >= INTERVAL_SECONDS:
            self.save(state)

    def save(self, state: State) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        if state.era != self._era:
            self._era, self._n_blocks, self._parts = state.era, 0, []
        if new := state.blocks[self._n_blocks :]:
            name = f"draws-{self.key[:8]}-{state.era}-{state.iteration}.npz"
            _write(self.folder / name, {key: np.concatenate([block[key] for block in new], axis=1) for key in new[0]})
            self._n_blocks, self._parts = len(state.blocks), [*self._parts, name]
        facts = {"key": self.key, "parts": self._parts, "stages": [asdict(stage) for stage in state.stages]}
        arrays = {"facts": np.array(json.dumps(facts | {name: getattr(state, name) for name in _COUNTERS}))}
        arrays |= {f"chain.{name}": np.stack([getattr(c, name) for c in state.chains]) for name in Chain._fields}
        arrays |= {f"metric.{name}": array for name, array in asdict(state.metric).items()}
        _write(self.folder / "state.npz", arrays | {f"guide.{name}": array for name, array in state.guide.items()})
        for path in self.folder.iterdir():
            if path.is_file() and path.name not in ("state.npz", *self._parts):
                path.unlink()
        self._saved_at = time.monotonic()

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _write(path: Path, arrays: dict[str, np.ndarray]) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    write_atomically(path, buffer.getvalue())


def _read(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)
