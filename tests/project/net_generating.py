"""Generate the blocks of the net. As a script, this runs on an earlier release of modgen.

So it imports nothing but the public interface.
"""

import contextlib
import pickle
import re
import sys
import warnings

import modgen

_CONNECTOR = re.compile(r"\b((?:Real|Boolean)(?:Input|Output))\s+(\w+)(?:\[(\d+)\])?")


def block_of(name, entry):
    """`entry` has the keys of a block in a spec."""
    options = {k: v for k, v in entry.items() if k not in ("source", "set", "parameters")}
    tables = {k: modgen.Parameter(**table) for k, table in entry.get("parameters", {}).items()}
    with warnings.catch_warnings(action="ignore"):
        return modgen.generate(
            entry["source"], name=name, parameters=entry.get("set", {}) | tables, **options
        )


def connectors_of(text):
    """Return the type of each connector, element by element."""
    code = re.sub(r'"(?:[^"\\]|\\.)*"|//.*', "", text)
    return {
        element: kind
        for kind, name, size in _CONNECTOR.findall(code)
        for element in ([f"{name}[{k + 1}]" for k in range(int(size))] if size else [name])
    }


def facts_of(name, entry):
    """Return the text, and what it takes to choose signals that suit the block."""
    try:
        block = block_of(name, entry)
        facts = {"text": block.text, "parameters": block.parameters, "matrices": None}
    except Exception as error:  # A release may also crash.
        return f"{type(error).__name__}: {error}"
    facts["roots"] = [*block.poles, *(() if block.zeros is None else block.zeros)]
    with contextlib.suppress(modgen.InputError):
        facts["matrices"] = block.matrices
    return facts


if __name__ == "__main__":
    entries = pickle.load(sys.stdin.buffer)
    pickle.dump({name: facts_of(name, entry) for name, entry in entries.items()}, sys.stdout.buffer)
