"""Find the connectors that a base class of the host library declares."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from modgen._base.errors import InputError
from modgen._base.options import Options
from modgen._base.text_files import read_text
from modgen._generate.problem.ports import MSL_CONNECTORS
from modgen._library.files.host import PACKAGE_FILE, Host, find_host
from modgen._library.files.outline import code_of

_CONNECTOR = re.compile(r"\b\w*(?:Input|Output) (\w+ \[|\w+(?= [(;\"]| annotation| if))")
_ARRAY = " ["  # follows the name of a connector that is an array
_EXTENDS = re.compile(r"\bextends ((?:\. )?\w+(?: \. \w+)*)")
_DEEPEST = 20  # base classes of base classes


def inherited_connectors(base: str | None, host: Host) -> frozenset[str]:
    """A class outside the host library is taken for an icon, since it cannot be read."""
    return frozenset(name.removesuffix(_ARRAY) for name in _declared(base, host))


def inherited_scalars(base: str | None, host: Host) -> frozenset[str]:
    return frozenset(name for name in _declared(base, host) if not name.endswith(_ARRAY))


def for_base_class(options: Options, folders: Sequence[Path]) -> Options:
    """Tell a block which connectors it inherits as scalars, from a library at one of `folders`."""
    hosts = map(find_host, folders) if options.extends else ()
    scalars = options.scalars.union(*(inherited_scalars(options.extends, host) for host in hosts))
    return replace(options, scalars=scalars)


def _declared(base: str | None, host: Host) -> frozenset[str]:
    if base is None or host.root is None:
        return frozenset()
    found = _connectors(base, host.within, host, 0)
    if found is None and base.lstrip(".").partition(".")[0] == host.within[0]:
        raise InputError(f"The library {host.within[0]} has no class {base} to extend.")
    return frozenset(found or ())


def _connectors(name: str, scope: Sequence[str], host: Host, depth: int) -> set[str] | None:
    if name.lstrip(".") in MSL_CONNECTORS:
        return set(MSL_CONNECTORS[name.lstrip(".")])
    assert host.root is not None
    for size in reversed(range(len(scope) + 1 if depth < _DEEPEST else 0)):
        path = (*scope[:size], *name.lstrip(".").split("."))
        code = _class_code(host.root.parent, path[1:]) if path[0] == host.within[0] else None
        if code is not None:
            bases = (base.replace(" ", "") for base in _EXTENDS.findall(code))
            inherited = (_connectors(base, path[:-1], host, depth + 1) or () for base in bases)
            return set(_CONNECTOR.findall(code)).union(*inherited)
    return None


def _class_code(folder: Path, path: Sequence[str]) -> str | None:
    """Return the tokens of a class, which has a file of its own or stands in a package's."""
    while path and (folder / path[0] / PACKAGE_FILE).is_file():
        folder, path = folder / path[0], path[1:]
    if not path:
        return None
    own = folder / f"{path[0]}.mo"
    code = code_of(read_text(own if own.is_file() else folder / PACKAGE_FILE))
    for name in path:
        found = re.search(rf"\b(?:block|model|class|package) {name} (.*?)\bend {name} ;", code)
        if found is None:
            return None
        code = found[1]
    return code
