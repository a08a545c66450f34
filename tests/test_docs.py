"""The manual's commands run, its specs are valid, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import yaml

from synchro_cli.cli.main import run as synchro
from synchro_cli.spec.loading import spec_from_dict
from synchro_cli.spec.schema import Spec
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BASE = {"synchro": 1, "data": {"file": "d.csv"}, "observation": {"family": "gaussian"}}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def follow(page, monkeypatch):
    commands = [line[2:] for block in blocks(page, "console") for line in block.splitlines() if line.startswith("$ ")]
    assert commands
    for program, *arguments in map(shlex.split, commands):
        if program == "cd":
            monkeypatch.chdir(*arguments)
        else:
            assert (program, synchro(arguments)) == ("synchro", 0), arguments


def test_the_readme_and_the_python_example_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "README.md", monkeypatch)
    pattern = r"^Synchrony +(\S+).* (\S+)$"
    shown, printed = (
        re.search(pattern, text, re.MULTILINE) for text in (PAGES[0].read_text(), capsys.readouterr().out)
    )
    # Another CPU or version of JAX gives other draws: 0.03 is four Monte Carlo errors.
    assert float(printed[1]) == pytest.approx(float(shown[1]), abs=0.03)
    assert printed[2] == shown[2]
    (code,) = blocks(ROOT / "docs" / "outputs.md", "python")
    exec(code, {})
    assert "'parameter': 'synchrony'" in capsys.readouterr().out


def test_the_tutorial_runs_and_shows_the_spec_that_init_writes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(page := ROOT / "docs" / "tutorial.md", monkeypatch)
    assert yaml.safe_load(Path("mine.yaml").read_text()) == yaml.safe_load(blocks(page, "yaml")[0])
    for name in ("report", "whatif", "forecast"):
        named = re.findall(r'class="file">(\S+)\.svg', Path(f"runs/mine/{name}.html").read_text(encoding="utf-8"))
        assert named
        assert all(Path(f"runs/mine/{figure}.{kind}").is_file() for figure in named for kind in ("svg", "png"))


def test_every_spec_and_part_of_one_is_valid():
    parts = [yaml.safe_load(block) for page in PAGES for block in blocks(page, "yaml")]
    # The other blocks are parameter files and CI workflows.
    specs = [part for part in parts if 2 * len(set(part) & set(Spec.model_fields)) >= len(part)]
    assert len(specs) >= 8
    for part in specs:
        assert spec_from_dict(BASE | part, Path("docs.yaml")).spec.synchro == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_spec_reference_is_current():
    reference = runpy.run_path(str(ROOT / "docs" / "build_spec_reference.py"))["reference"]()
    assert reference == (ROOT / "docs" / "spec.md").read_text(encoding="utf-8"), "run `make docs`"
