"""Publishing replaces old results by new ones whole, wherever it is cut off."""

import os
import shutil
from functools import partial
from pathlib import Path

import pytest

from synchro_cli.errors import Interrupted
from synchro_cli.results.folder import locked, publish, staging
from synchro_cli.results.run import read_record
from tests.workflows.tiny import contents

OLD = ("summary.csv", "figures/a.svg", "forecast.csv")
NEW = ("summary.csv", "figures/b.svg", "pairs.csv")


def publish_files(folder, names, text):
    with locked(folder), staging(folder) as stage:
        for name in names:
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)
        publish(folder, stage, {"format": 1, "status": "finished", "exit_status": 0, "text": text})


def before_each_change(patch, action):
    def watched(real, *arguments, **options):
        action()
        return real(*arguments, **options)

    for name in ("rename", "replace", "unlink", "rmdir"):
        patch.setattr(os, name, partial(watched, getattr(os, name)))


@pytest.fixture
def versions(tmp_path):
    """The folder `run` holds old results and a file of the user's. Returns how it may look: old or new."""
    for name, names, text in (("run", OLD, "old"), ("new", NEW, "new")):
        publish_files(tmp_path / name, names, text)
        (tmp_path / name / "notes.txt").write_text("mine")
    return [contents(tmp_path / "run"), contents(tmp_path / "new")]


def test_a_kill_at_any_step_leaves_the_old_or_the_new_results(tmp_path, monkeypatch, versions):
    kills = []
    with monkeypatch.context() as patch:
        before_each_change(patch, lambda: kills.append(shutil.copytree(tmp_path / "run", tmp_path / str(len(kills)))))
        publish_files(tmp_path / "run", NEW, "new")
    outcomes = []
    for folder in kills:
        assert read_record(folder)["status"] == "writing" or contents(folder) in versions
        with locked(folder):
            outcomes.append(versions.index(contents(folder)))
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {0, 1}


@pytest.mark.parametrize("step", range(8))
def test_a_signal_at_any_step_needs_no_repair(tmp_path, monkeypatch, versions, step):
    steps = iter(range(100))

    def signal_once():
        if next(steps) == step:
            raise Interrupted(15)

    with monkeypatch.context() as patch, pytest.raises(Interrupted):
        before_each_change(patch, signal_once)
        publish_files(tmp_path / "run", NEW, "new")
    assert contents(tmp_path / "run") in versions


def test_an_edited_record_deletes_nothing_outside_the_folder(tmp_path, versions):
    record = tmp_path / "run" / "run.json"
    record.write_text(record.read_text().replace("forecast.csv", "../new"))
    publish_files(tmp_path / "run", NEW, "new")
    assert contents(tmp_path / "new") == versions[1]
    assert contents(tmp_path / "run")[Path("summary.csv")] == b"new"
