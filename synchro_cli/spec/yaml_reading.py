"""YAML as people type it, read into plain values with the line of every key.

Values are built from the parser's events, so no tag can run code, and depth and aliases are counted as they come.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from synchro_cli.errors import InputError, Problem
from synchro_cli.spec.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES
from synchro_cli.spec.text_files import FileFault, decode, read_bytes
from synchro_cli.spec.yaml_values import plain_value

_QUOTED_PATH = re.compile(r'\b(?:file|distances|surveyed):[ \t]+"[^"\n]*"')
_QUOTED_OR_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\t\xa0]""")
_INDENT = re.compile(r"(?m)^[ \t\xa0]+")
_SYNTAX_FIXES = {
    "mapping values are not allowed": 'Put text that holds ": " in quotes, and indent the keys of a section alike.',
    "could not find expected ':'": "Write each line as `key: value`, with a space after the colon.",
    "escape": "Inside double quotes a backslash is special. Use single quotes, or forward slashes in a path.",
    "quoted scalar": "Close the quote.",
    "flow": "Close every { and [, and separate their items with commas.",
    "cannot start any token": "Put that value in quotes.",
}


@dataclass
class Parsed:
    """A YAML value, where each dotted key was written, and faults that did not stop the reading."""

    value: Any = None
    places: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


def parse_file(path: Path) -> Parsed:
    """Read a YAML file in Unicode, or in the code page of Western Windows."""
    try:
        decoded = decode(read_bytes(path, MAX_YAML_BYTES), path.name)
    except FileFault as fault:
        raise InputError(Problem("", fault.finding, fault.fix)) from None
    if decoded.guessed not in (None, "cp1252"):
        raise InputError(Problem(path.name, "the encoding of this file cannot be told.", "Save it as UTF-8."))
    return parse_text(decoded.text, lambda line: f"{path.name}:{line}")


def parse_text(text: str, place: Callable[[int], str]) -> Parsed:
    """Read YAML. Tabs may indent it, as long as their width makes no difference."""
    # In "data\new.csv" the backslash separates folders; YAML would read a line feed.
    text = _QUOTED_PATH.sub(lambda path: re.sub(r"\\\\?", r"\\\\", path[0]), text)
    tab = re.search(r"(?m)^ *\t[ \t]*[^\s#]", text)
    readings, errors = [], []
    for width in (2, 4, 8) if tab else (8,):
        try:
            readings.append(_build(_without_tabs(text, width), place))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if tab and any(reading.value != readings[0].value for reading in readings):
        raise InputError(
            Problem(
                place(text.count("\n", 0, tab.start()) + 1),
                "tabs and spaces are mixed, so it is unclear which section this line belongs to.",
                "Indent with spaces only.",
            )
        )
    return readings[0]


def _without_tabs(text: str, width: int) -> str:
    text = _INDENT.sub(lambda indent: indent[0].replace("\xa0", " ").expandtabs(width), text)
    return _QUOTED_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text)


def _build(text: str, place: Callable[[int], str]) -> Parsed:
    try:
        return _Builder(text, place).document()
    except yaml.MarkedYAMLError as error:
        cause = f"{error.context or ''} {error.problem}"
        fix = next((fix for sign, fix in _SYNTAX_FIXES.items() if sign in cause), "Check the indentation here.")
        # An unclosed bracket or quote is noticed long after the line that has to be mended.
        opened = any(sign in cause for sign in ("flow", "quoted", "simple key"))
        mark = (error.context_mark if opened else None) or error.problem_mark
        problem = Problem(place(mark.line + 1 if mark else 1), f"this is not valid YAML: {error.problem}.", fix)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        problem = Problem(place(line), "this line holds an invisible control character.", "Type the line again.")
    except (ValueError, OverflowError):
        problem = Problem(place(1), "a backslash escape names no character.", _SYNTAX_FIXES["escape"])
    raise InputError(problem)


class _Builder:
    def __init__(self, text: str, place: Callable[[int], str]) -> None:
        self.events = yaml.parse(text, yaml.SafeLoader)
        self.place = place
        self.parsed = Parsed()
        self.anchors: dict[str, Any] = {}
        self.count = 0

    def document(self) -> Parsed:
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, ())
                if value is not None and self.parsed.value is not None:
                    raise self.refusal(event, "a second YAML document starts here.", "Remove the --- above it.")
                self.parsed.value = self.parsed.value if value is None else value
        return self.parsed

    def at(self, event: Any) -> str:
        return self.place(event.start_mark.line + 1)

    def refusal(self, event: Any, finding: str, fix: str) -> InputError:
        return InputError(Problem(self.at(event), finding, fix))

    def admit(self, event: Any, depth: int) -> None:
        self.count += 1
        if depth > MAX_YAML_DEPTH:
            raise self.refusal(
                event, f"this is nested deeper than the limit of {MAX_YAML_DEPTH} levels.", "Check the brackets."
            )
        if self.count > MAX_YAML_VALUES:
            raise self.refusal(
                event,
                f"with its aliases expanded, this holds more than the limit of {MAX_YAML_VALUES:,} values.",
                "Use fewer aliases, and keep data in data files.",
            )

    def node(self, event: Any, path: tuple[str, ...]) -> Any:
        self.admit(event, len(path))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refusal(
                    event, f"*{event.anchor} refers to nothing above it.", "Put text that starts with * in quotes."
                )
            return self.copy(self.anchors[event.anchor or ""], event, len(path))
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self.refusal(
                event, "YAML tags are not read.", "Write a plain value. Put text that starts with ! in quotes."
            )
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            if re.search("[\ud800-\udfff]", event.value):
                raise self.refusal(event, "a backslash escape names no character.", _SYNTAX_FIXES["escape"])
            value = event.value if event.style or event.tag else plain_value(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(path)
        else:
            value = self.mapping(path, event.flow_style)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def copy(self, value: Any, event: Any, depth: int) -> Any:
        self.admit(event, depth)
        if isinstance(value, dict):
            return {key: self.copy(item, event, depth + 1) for key, item in value.items()}
        return [self.copy(item, event, depth + 1) for item in value] if isinstance(value, list) else value

    def sequence(self, path: tuple[str, ...]) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            here = (*path, str(len(items)))
            self.parsed.places[".".join(here)] = self.at(event)
            items.append(self.node(event, here))
        return items

    def mapping(self, path: tuple[str, ...], in_braces: bool) -> dict[str, Any]:
        written: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        unclosed = None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.refusal(event, "a key must be a plain word.", "Check the brackets, or put it in quotes.")
            key, dotted = event.value, ".".join((*path, event.value))
            value = self.node(start := next(self.events), (*path, key))
            if unclosed is not None and value is None:
                written[unclosed] += f", {key}"
                if ")" in key:
                    self.report_split(event, (*path, unclosed), written[unclosed])
                    unclosed = None
            elif key == "<<" and not event.style:
                merged |= self.merge(value, event)
            else:
                if key in written:
                    finding = f"this key is written twice, first at {self.parsed.places[dotted]}."
                    self.parsed.problems.append(Problem(f"{self.at(event)} {dotted}", finding, "Keep one of them."))
                written[key] = value
                self.parsed.places[dotted] = self.at(event)
                bare = start.value if isinstance(start, yaml.ScalarEvent) and not start.style else ""
                unclosed = key if in_braces and bare.count("(") > bare.count(")") else None
        return merged | written

    def merge(self, value: Any, event: Any) -> dict[str, Any]:
        sources = value if isinstance(value, list) else [value]
        if not all(isinstance(source, dict) for source in sources):
            raise self.refusal(event, "<< can only merge sections.", "Write <<: *name, for a section marked &name.")
        return {key: item for source in reversed(sources) for key, item in source.items()}

    def report_split(self, event: Any, path: tuple[str, ...], whole: str) -> None:
        self.parsed.problems.append(
            Problem(
                f"{self.at(event)} {'.'.join(path)}",
                f"inside {{ }} YAML splits {whole} at its comma.",
                f'Put it in quotes: "{whole}".',
            )
        )
