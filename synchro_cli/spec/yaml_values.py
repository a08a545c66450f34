"""How plain YAML words become values, and the reverse. Unlike in YAML 1.1, `NO`, `on`, `007` and `12:30` are text."""

import re
from pathlib import PurePath
from typing import Any, Self

import yaml

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,30}")
_DECIMAL = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]{0,30})(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


class WrittenNumber(float):
    """A number that keeps its spelling, so that `1.10` and `2E3` can still serve as labels."""

    spelling: str

    def __new__(cls, spelling: str) -> Self:
        number = super().__new__(cls, spelling)
        number.spelling = spelling
        return number

    def __str__(self) -> str:
        return self.spelling


def plain_value(word: str) -> Any:
    """The value of a word written without quotes."""
    if word in _WORDS:
        return _WORDS[word]
    if _INTEGER.fullmatch(word):
        return int(word)
    if _DECIMAL.fullmatch(word):
        return float(word) if repr(float(word)) == word else WrittenNumber(word)
    return word


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        if not text.isprintable():
            style = '"'
        elif plain_value(text) != text or "(" in text or '"' in text:
            style = "'"
        else:
            style = None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)

    def represent_spelling(self, number: WrittenNumber) -> yaml.Node:
        # The tag that YAML 1.1 would infer is the one that the emitter leaves out.
        return self.represent_scalar(self.resolve(yaml.ScalarNode, number.spelling, (True, False)), number.spelling)

    def represent_items(self, items: list[Any] | tuple[Any, ...]) -> yaml.Node:
        flat = not any(isinstance(item, dict | list | tuple) for item in items)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=flat)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(WrittenNumber, _Dumper.represent_spelling)
_Dumper.add_representer(list, _Dumper.represent_items)
_Dumper.add_representer(tuple, _Dumper.represent_items)
_Dumper.add_multi_representer(str, lambda dumper, text: dumper.represent_text(str(text)))
_Dumper.add_multi_representer(float, lambda dumper, number: dumper.represent_float(float(number)))
_Dumper.add_multi_representer(PurePath, lambda dumper, path: dumper.represent_text(path.as_posix()))


def dump_spec(raw: dict[str, Any]) -> str:
    """YAML that synchro reads back as the same values."""
    return yaml.dump(raw, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**6)


def dump_value(value: Any) -> str:
    """One value on one line, quoted where it has to be."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{dump_value(key)}: {dump_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(dump_value, value)) + "]"
    return yaml.dump([value], Dumper=_Dumper, allow_unicode=True, width=10**6).strip()[1:-1]
