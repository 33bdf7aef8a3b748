"""Record what a release offers, for the tests of all later ones.

In a new folder of releases/ that holds a stored.toml, with that release installed:

    modgen generate stored.toml
    modgen verify stored.toml --references references
    python ../../recording.py
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import modgen
from modgen._cli import main

SHOWN = (
    ["K*(s+2)/(s^2+s+1)", "--set", "K=2"],
    ["ss([0 1; -2 -3], [0; 1], [1 1], 0)", "--sample-period", "0.1"],
)


def output_of(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main(list(arguments))
    return output.getvalue()


def arguments_of(function):
    """Name each argument as a caller relies on it: by its position, and as optional."""
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "" if each.kind == each.KEYWORD_ONLY else f"{position}:"
        yield f"{place}{each.name}"
        if each.default is not each.empty:
            yield f"{each.name} is optional"


def python_names():
    names = {}
    for name in modgen.__all__:
        item = getattr(modgen, name)
        if inspect.isclass(item):
            fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
            members = {*dir(item), *(field.name for field in fields)} - set(dir(Exception))
            names[name] = sorted(member for member in members if not member.startswith("_"))
        else:
            names[name] = list(arguments_of(item))
    return names | {"Parameter()": list(arguments_of(modgen.Parameter))}


def keys_of(value, path=""):
    """Return the path of every key in JSON data."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if isinstance(value, dict):
        paths = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
        return {key for inner, item in paths.items() for key in (inner, *keys_of(item, inner))}
    return set()


def interface():
    """Return lists of names, to which a later release may only add."""
    names = python_names()
    for command in ("generate", "verify", "show", "doctor"):
        listed = re.findall(r"^  (-\S+(?: \S+)*)", output_of(command, "--help"), re.M)
        flags = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", " ".join(listed))
        names[f"modgen {command}"] = sorted(set(flags))
    shown = [json.loads(output_of("show", *arguments, "--json")) for arguments in SHOWN]
    verified = json.loads(output_of("verify", "2", "--no-index-check", "--engine=rumoca", "--json"))
    return names | {
        "show --json": sorted(keys_of(shown)),
        "verify --json": sorted(keys_of(verified)),
    }


def blocks():
    shown = json.loads(output_of("show", "stored.toml", "--json"))["blocks"]
    return {name: {key: shown[name][key] for key in ("parameters", *"ABCD")} for name in shown}


def write(file, entries):
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    Path(file).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    write("interface.json", interface())
    write("blocks.json", blocks())
