"""Loops among named things, of which each reads some others."""

from collections.abc import Collection, Iterable, Iterator, Mapping

type Reads = Mapping[str, Collection[str]]


def groups_in_order(reads: Reads) -> list[list[str]]:
    """Return the names in groups that each read only themselves and earlier groups.

    These are the strongly connected components, by Kosaraju's two searches. scipy has them too,
    and takes longer to load than a diagram takes to generate.
    """
    readers = reversed_reads(reads)
    finished: list[str] = []
    seen: set[str] = set()
    for root in reads:
        stack = [] if root in seen else [(root, iter(readers[root]))]
        seen.add(root)
        while stack:
            if following := next((name for name in stack[-1][1] if name not in seen), None):
                seen.add(following)
                stack.append((following, iter(readers[following])))
            else:
                finished.append(stack.pop()[0])
    places, groups, grouped = {name: k for k, name in enumerate(reads)}, [], set[str]()
    for root in reversed(finished):
        if root not in grouped:
            group = reached([root], reads, grouped) & places.keys()
            grouped |= group
            groups.append(sorted(group, key=places.__getitem__))
    return groups


def loops_of(reads: Reads) -> list[list[str]]:
    """Return the groups in which each name comes back to itself."""
    return [group for group in groups_in_order(reads) if group[1:] or group[0] in reads[group[0]]]


def reached(names: Iterable[str], reads: Reads, avoided: Collection[str] = ()) -> set[str]:
    """Return these names and all that they read, by any path that is not `avoided`."""
    found, pending = set(), list(names)
    while pending:
        if (name := pending.pop()) not in found and name not in avoided:
            found.add(name)
            pending += reads.get(name, ())
    return found


def reversed_reads(reads: Reads) -> dict[str, list[str]]:
    """Return the readers of each name."""
    readers: dict[str, list[str]] = {name: [] for name in reads}
    for name, sources in reads.items():
        for source in sorted(sources):
            readers.setdefault(source, []).append(name)
    return readers


def cycles_in(loop: list[str], reads: Reads) -> Iterator[list[str]]:
    """Yield each way round a loop that meets no name twice. Each name reads the next."""
    for place, root in enumerate(loop):
        allowed = set(loop[place:])
        inner = {name: sorted(allowed.intersection(reads[name])) for name in allowed}
        readers, paths = reversed_reads(inner), [[root]]
        while paths:
            path = paths.pop()
            leads_back = reached([root], readers, path[1:])
            for name in inner[path[-1]]:
                if name == root:
                    yield path
                elif name in leads_back:
                    paths.append([*path, name])
