"""From a YAML file, an alternative and `--set` to a validated spec."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from synchro_cli.errors import InputError, Problem, listing, raise_all, suggest
from synchro_cli.spec.document import SpecFile, place_of
from synchro_cli.spec.overrides import Draft, alternative_overrides, parse_override
from synchro_cli.spec.validation import validate
from synchro_cli.spec.yaml_reading import Parsed, parse_file
from synchro_cli.spec.yaml_values import dump_spec

__all__ = ["SpecError", "dump_spec", "load_spec", "read_yaml", "spec_from_dict"]

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".inp")


class SpecError(InputError):
    """Problems in a spec. `salvaged` is the spec without its offending keys, good for finding further problems."""

    def __init__(self, *problems: Problem, salvaged: SpecFile | None = None) -> None:
        super().__init__(*problems)
        self.salvaged = salvaged


def read_yaml(path: Path | str) -> tuple[Any, dict[str, str]]:
    """The value of any YAML file, and the place of each dotted key. Keys are always text."""
    parsed = parse_file(Path(path))
    raise_all(parsed.problems)
    return parsed.value, parsed.places


def load_spec(path: Path | str, overrides: Sequence[str] = (), alternative: str | None = None) -> SpecFile:
    """Read a spec, apply the alternative and then the `path=value` overrides, and report every problem at once."""
    path = Path(path)
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise SpecError(Problem(path.name, "this is a data file, not a spec.", f"Draft a spec: synchro init {path}"))
    try:
        parsed = parse_file(path)
    except InputError as error:
        raise SpecError(*error.problems) from None
    return _resolve(parsed, path, overrides, alternative)


def spec_from_dict(raw: dict[str, Any], path: Path) -> SpecFile:
    """Validate a spec that a program built. Its files are relative to the folder of `path`."""
    return _resolve(Parsed(raw), Path(path), (), None)


def _resolve(parsed: Parsed, path: Path, overrides: Sequence[str], alternative: str | None) -> SpecFile:
    _require_known_format(parsed, path)
    draft = Draft(parsed.value, parsed.places)
    problems = list(parsed.problems)
    if alternative is not None:
        _select(draft, alternative, path)
    changes = []
    for written in overrides:
        try:
            changes.append(parse_override(written))
        except InputError as error:
            problems += error.problems
    draft.apply(changes)
    spec_file, found = _validated(draft, path, alternative)
    problems += found
    if alternative is None:
        problems += _problems_of_alternatives(parsed, path)
    if problems or spec_file is None:
        raise SpecError(*sorted(problems, key=_line), salvaged=spec_file)
    return spec_file


def _line(problem: Problem) -> float:
    digits = problem.place.partition(":")[2].partition(" ")[0]
    return int(digits) if digits.isdecimal() else float("inf")


def _require_known_format(parsed: Parsed, path: Path) -> None:
    if not isinstance(parsed.value, dict):
        finding = "this file is empty." if parsed.value is None else "this is not a spec: it has no `key: value` lines."
        raise SpecError(Problem(path.name, finding, "`synchro init DATA` drafts a spec from a data file."))
    version = parsed.value.get("synchro")
    if isinstance(version, int | float) and version > 1:
        raise SpecError(
            Problem(
                place_of("synchro", parsed.places, path),
                f"this spec is in format {version}, and this version of synchro reads only format 1.",
                "Upgrade with `pip install --upgrade synchro-cli`, or write `synchro: 1` if the number is a slip.",
            )
        )


def _alternatives(raw: dict[str, Any]) -> dict[str, dict[str, Any]]:
    written = raw.get("alternatives")
    entries = written.items() if isinstance(written, dict) else ()
    return {name: changes for name, changes in entries if isinstance(changes, dict)}


def _select(draft: Draft, name: str, path: Path) -> None:
    """Turn the draft into one of its alternatives. The spec's own model is called `main`."""
    known = {"main": {}, **_alternatives(draft.raw)}
    if name not in known:
        raise SpecError(
            Problem(
                place_of("alternatives", draft.places, path),
                f'there is no alternative "{name}".',
                f"Choose among {listing(known, 30)}.{suggest(name, known)}",
            )
        )
    draft.apply(alternative_overrides(name, known[name], draft.places))
    draft.raw.pop("alternatives", None)


def _validated(draft: Draft, path: Path, alternative: str | None) -> tuple[SpecFile | None, list[Problem]]:
    spec, faults = validate(draft.raw)
    problems = draft.problems + [
        Problem(place_of(".".join(fault.path), draft.places, path), fault.finding, fault.fix) for fault in faults
    ]
    if spec is None:
        return None, problems
    return SpecFile(spec, path, draft.places, frozenset(draft.inherited_priors), alternative), problems


def _problems_of_alternatives(parsed: Parsed, path: Path) -> Iterator[Problem]:
    """What each alternative adds to the spec's own problems, so that a slip shows before hours of fitting."""
    names = _alternatives(parsed.value)
    own = _validated(Draft(parsed.value, parsed.places), path, None)[1] if names else []
    for name in names:
        if name.casefold() == "main":
            place = place_of(f"alternatives.{name}", parsed.places, path)
            yield Problem(place, '"main" is the name of the spec\'s own model.', "Give this alternative another name.")
        draft = Draft(parsed.value, parsed.places)
        _select(draft, name, path)
        for problem in _validated(draft, path, name)[1]:
            if problem not in own:
                yield Problem(problem.place, f'in the alternative "{name}", {problem.finding}', problem.fix)
