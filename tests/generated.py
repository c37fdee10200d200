"""The files that are derived from the code. `make generated` rewrites them."""

import json

from factory.spec.recipe import Recipe
from tests.support import ROOT

_INTRODUCTION = """\
# Recipe reference

Every key of a recipe, generated from the models by `make generated`. The same rules are in
`schemas/recipe.schema.json`. [Configuration](configuration.md) explains overrides.
"""


def _type(schema):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(_type(choice) for choice in choices if choice.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return f"{len(schema['prefixItems'])} numbers"
    if schema["type"] == "array":
        return f"list of {_type(schema['items'])}"
    if schema["type"] == "object":
        return f"names, each {_type(schema['additionalProperties'])}"
    return schema.get("format") or {"string": "text"}.get(schema["type"], schema["type"])


def _default(name, schema, model):
    if name in model.get("required", ()):
        return "required"
    default = schema.get("default")
    return "" if default in (None, []) or isinstance(default, dict) else f"`{json.dumps(default)}`"


def _section(name, model):
    cells = [
        (f"`{key}`", _type(field), _default(key, field, model), field.get("description", ""))
        for key, field in model["properties"].items()
    ]
    rows = [f"| {' | '.join(row)} |" for row in cells]
    header = ["| Key | Type | Default | Meaning |", "|---|---|---|---|"]
    return "\n".join([f"\n## {name}\n", model["description"], "", *header, *rows, ""])


def generated():
    schema = Recipe.model_json_schema()
    sections = [
        _section(name, model) for name, model in {"Recipe": schema, **schema["$defs"]}.items()
    ]
    return {
        "schemas/recipe.schema.json": json.dumps(schema, indent=1) + "\n",
        "docs/recipe.md": _INTRODUCTION + "".join(sections),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        (ROOT / path).write_text(text)
