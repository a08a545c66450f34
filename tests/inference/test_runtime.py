"""The limits on cores, and the compile cache."""

import os

import pytest

from synchro_cli.inference.runtime import available_cores
from tests.workflows.tiny import python


@pytest.mark.parametrize(
    ("requested", "slurm", "files", "expected"),
    [
        (None, "", {}, 16),
        (64, "", {}, 16),
        (3, "", {}, 3),
        (None, "5", {}, 5),
        (8, "5", {}, 5),
        (None, "nonsense", {}, 16),
        (None, "", {"cpu.max": "400000 100000"}, 4),
        (None, "", {"cpu.max": "50000 100000"}, 1),
        (None, "", {"cpu.max": "max 100000"}, 16),
        (None, "7", {"cpu/cpu.cfs_quota_us": "600000", "cpu/cpu.cfs_period_us": "100000"}, 6),
        (None, "", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_the_tightest_limit_sets_the_cores(tmp_path, monkeypatch, requested, slurm, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(requested, tmp_path) == expected


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="this needs Linux")
def test_the_command_starts_no_blas_threads():
    script = """
import os
from synchro_cli.cli import main
def app(*arguments, **options):
    import numpy
    numpy.ones((500, 500)) @ numpy.ones((500, 500))
    print(len(os.listdir("/proc/self/task")))
main.app = app
main.main()
"""
    assert python("-c", script, OPENBLAS_NUM_THREADS="8", OMP_NUM_THREADS="8").stdout == "1\n"


def test_a_damaged_compile_cache_is_silent_and_heals(tmp_path):
    script = """
from synchro_cli.inference.runtime import cache_folder, start_jax
start_jax()
import jax
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
hits = []
jax.monitoring.register_event_listener(lambda event, **_: event.endswith("cache_hits") and hits.append(event))
def compute():
    jax.clear_caches()
    print(jax.jit(lambda x: 2 * x)(21.0), len(hits))
compute()
compute()
for entry in cache_folder().iterdir():
    entry.write_bytes(entry.read_bytes()[:50])
compute()
compute()
"""
    child = python("-c", script, SYNCHRO_CACHE=str(tmp_path))
    assert (child.stdout.splitlines(), child.stderr) == (["42.0 0", "42.0 1", "42.0 1", "42.0 2"], "")
