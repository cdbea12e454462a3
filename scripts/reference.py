"""Regenerates the JSON Schemas and the params reference from the models. Run `python scripts/reference.py`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel, BeforeValidator
from pydantic.json_schema import GenerateJsonSchema

from trialbook.plan.base import ColumnName, Expression, Section
from trialbook.plan.schema import Plan
from trialbook.results.model import Results

ROOT = Path(__file__).parents[1]
Json = dict[str, Any]

INTRODUCTION = """\
# The params file

<!-- Written by scripts/reference.py from the descriptions in lib/trialbook/plan. Edit those, and run it again. -->

A params file is a trial's analysis plan, in YAML. `trialbook new` writes a first one and `trialbook check` lists what
is wrong with it.

- Paths are relative to the params file. An unknown or repeated key is an error.
- Values are taken as typed: `No`, `007` and `2024-09-01` stay as that text. Put a value in quotes if it holds `: ` or
  ` #`, or a comma inside `{ }` or `[ ]`.
- Column names, and choices such as `cluster`, match whatever their letter case.
  See [data](data.md) for how columns are read, and
  [expressions](expressions.md) for `derive` and `where`.
- Anchors, aliases and `<<` merges may be used. A file may have 1,000,000 bytes and 100,000 values, counting what its
  aliases expand to, nested 20 deep.
- `--set model.fit=ml` overrides a key for one command, and `--set model.fit=null` removes it. The value is YAML.
- An editor that uses the YAML language server, such as VS Code with the YAML extension, completes and checks keys if
  the first line is `# yaml-language-server: $schema=params.schema.json`. `trialbook new` writes that line and a copy of
  [the schema](../lib/trialbook/schemas/params.schema.json).
"""


class Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


class AsWritten(Untitled):
    """The params as an editor sees them: with their shorthands, and with `control: 0` as a number."""

    def str_schema(self, schema: Any) -> Json:
        found = super().str_schema(schema)
        return found if "pattern" in found else found | {"type": ["string", "number", "boolean"]}

    def bool_schema(self, schema: Any) -> Json:
        words = "^([YyNnTtFf]|[Yy]es|YES|No|no|NO|[Oo]n|ON|[Oo]ff|OFF|[Tt]rue|[Ff]alse)$"
        return {
            "anyOf": [
                {"type": "boolean"},
                {"type": "string", "pattern": words},
                {"type": "integer", "minimum": 0, "maximum": 1},
            ]
        }

    def float_schema(self, schema: Any) -> Json:
        found = super().float_schema(schema)
        return {"anyOf": [found, {"enum": ["inf", "-inf"]}]} if schema.get("allow_inf_nan") else found

    def function_before_schema(self, schema: Any) -> Json:
        """What a shorthand allows is found by trying it, so that this cannot drift from the loader."""
        full, expand = self.generate_inner(schema["schema"]), schema["function"]["function"]
        if expand(None) == {}:
            short = {"type": "null"}
        elif isinstance(expanded := expand(""), dict):
            short = self.resolve_ref_schema(full)["properties"][next(iter(expanded))]
        else:
            short = full["items"]
        return self.get_flattened_anyof([full, short])


def schema_text(schema: Json) -> str:
    return json.dumps({"$schema": GenerateJsonSchema.schema_dialect} | schema, indent=1, ensure_ascii=False) + "\n"


def is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def link(section: type[BaseModel]) -> str:
    return f"[{section.__name__}](#{section.__name__.lower()})"


def described(annotation: Any) -> str:
    """What may be written for a key, in words."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        for named, word in ((ColumnName, "column"), (Expression, "expression")):
            if parts == get_args(named):
                return word
        shorthands: list[Any] = [part.func for part in parts[1:] if isinstance(part, BeforeValidator)]
        expanded = shorthands[0]("") if shorthands else None
        if isinstance(expanded, list):
            return f"{described(get_args(parts[0])[0])}, or a list"
        return described(parts[0]) + (f" or its `{next(iter(expanded))}`" if isinstance(expanded, dict) else "")
    if origin in (Union, UnionType):
        return " or ".join(described(part) for part in parts if part is not NoneType)
    if origin is Literal:
        return ", ".join(f"`{part}`" for part in parts)
    if origin is dict:
        name = described(parts[0])
        return f"{{{'name' if name == 'text' else name}: {described(parts[1])}}}"
    if origin is tuple:
        return f"list of {described(parts[0])}" if parts[-1] is ... else f"[{', '.join(map(described, parts))}]"
    if is_section(annotation):
        return link(annotation)
    return {str: "text", int: "whole number", float: "number", bool: "`true`, `false`"}[annotation]


def row(section: type[BaseModel], name: str) -> str:
    field, annotation = section.model_fields[name], get_type_hints(section, include_extras=True)[name]
    default = field.default
    if field.is_required():
        shown = "required"
    elif default in (None, (), {}) or isinstance(default, BaseModel):
        shown = ""
    else:
        shown = "`" + json.dumps(default).replace('"', "") + "`"
    return f"| `{name}` | {described(annotation)} | {shown} | {field.description} |"


def sections_in(annotation: Any, found: list[type[BaseModel]]) -> list[type[BaseModel]]:
    """Each section once, in the order that the params first use it."""
    if is_section(annotation) and annotation not in found:
        found.append(annotation)
        for field in annotation.model_fields.values():
            sections_in(field.annotation, found)
    for part in get_args(annotation):
        sections_in(part, found)
    return found


def manual() -> Iterator[str]:
    yield INTRODUCTION
    sections = sections_in(Plan, [])
    for section in sections:
        parent = section.__bases__[0]
        inherited = parent.model_fields if parent in sections else Section.model_fields
        yield f"## {section.__name__}\n"
        yield f"{section.__doc__}" + (f" It also takes the keys of {link(parent)}.\n" if inherited else "\n")
        yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
        yield from (row(section, name) for name in section.model_fields if name not in inherited)
        yield ""


def generated() -> dict[Path, str]:
    schemas = ROOT / "lib" / "trialbook" / "schemas"
    return {
        schemas / "params.schema.json": schema_text(Plan.model_json_schema(schema_generator=AsWritten)),
        schemas / "results.schema.json": schema_text(
            Results.model_json_schema(schema_generator=Untitled, mode="serialization")
        ),
        ROOT / "docs" / "params.md": "\n".join(manual()),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {path.relative_to(ROOT)}")
