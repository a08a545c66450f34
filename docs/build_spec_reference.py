"""Write docs/spec.md from the schema. Run by `make docs`."""

from pathlib import Path
from typing import Any

from synchro_cli.spec.priors import ARGUMENTS
from synchro_cli.spec.schema import Spec

HEAD = """\
# Spec reference

<!-- Generated from the schema by `make docs`. -->

A spec is a YAML file. Paths are relative to it, and an unknown key is an error. `synchro check SPEC` prints what a
spec means, and `synchro schema` prints a JSON Schema for editors. [The model](model.md) explains the components.

`--set path=value` and each entry of `alternatives` replace the value at a dotted path; `null` removes it. A prior whose
parameter such a change takes away is dropped. Anywhere else, a prior for no parameter is an error.
"""
TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false", "object": "mapping"}


def kinds(node: dict[str, Any]) -> list[str]:
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        return [f"[{name}](#{name.lower()})"]
    if "anyOf" in node:
        return [kind for option in node["anyOf"] for kind in kinds(option)]
    if "enum" in node or "const" in node:
        return [f"`{word}`" for word in node.get("enum", [node.get("const")])]
    if isinstance(values := node.get("additionalProperties"), dict) and "type" in node:
        return ["name → " + " or ".join(kinds(values))]
    types = node["type"] if isinstance(node["type"], list) else [node["type"]]
    return [{**TYPES, "array": "list"}.get(kind, kind) for kind in types if kind != "null"]


def section(name: str, node: dict[str, Any]) -> str:
    lines = [f"## {name}", "", node["description"], "", "| key | value | default | meaning |", "|---|---|---|---|"]
    for key, field in node["properties"].items():
        default = field.get("default")
        shown = "" if default is None or isinstance(default, list | dict) else f"`{str(default).lower()}`"
        shown = "required" if key in node.get("required", ()) else shown
        lines.append(f"| `{key}` | {', '.join(kinds(field))} | {shown} | {field.get('description', '')} |")
    return "\n".join(lines) + "\n"


def reference() -> str:
    schema = Spec.model_json_schema()
    sections = [section("Spec", schema), *(section(name, node) for name, node in schema["$defs"].items())]
    priors = "\n".join(f"- `{family}({', '.join(names)})`" for family, names in ARGUMENTS.items())
    fixed = "A number fixes the parameter. Inside `{ }`, put a prior in quotes: YAML splits it at its comma."
    return "\n".join([HEAD, *sections, f"## Priors\n\n{priors}\n\n{fixed}\n"])


if __name__ == "__main__":
    Path(__file__).with_name("spec.md").write_text(reference(), encoding="utf-8")
