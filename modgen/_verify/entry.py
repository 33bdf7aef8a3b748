"""Verify one block, or the classes that a spec describes as they are on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from modgen._base.errors import InputError
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.render.blocks import Placement, render_block
from modgen._library.base_class import inherited_connectors
from modgen._library.entries import block_of
from modgen._library.files.host import PACKAGE_FILE, find_host, real_path
from modgen._library.package import block_file
from modgen._library.standalone import standalone_text
from modgen._read.spec.package import Entry, Spec
from modgen._verify.causes import with_causes
from modgen._verify.class_under_test import ClassUnderTest, from_argument, from_file, from_text
from modgen._verify.connectors import class_named, flat_models, with_connectors_of
from modgen._verify.engines.flat_model import FlatModel
from modgen._verify.engines.protocol import Engine
from modgen._verify.instances import Job
from modgen._verify.scheduling import verify_jobs
from modgen._verify.verdict import Check, Verdict, broken_down

SOURCE = "source"  # the check of an entry from which no block can be generated


def verify_block(
    block: BlockDefinition,
    engine: Engine,
    instead: str | Path | None = None,
    libraries: Sequence[Path] = (),
    tolerance: float | None = None,
    index_check: bool | None = None,
    strict: bool = False,
) -> Verdict:
    """Verify the block's fresh text, or the file or class that is to be checked `instead`."""
    tested = _fresh(block, libraries) if instead is None else from_argument(instead, libraries)
    job = Job(tested.name, block, tested, tolerance, index_check, strict)
    return _verdicts([(job.name, job)], engine)[0]


def _fresh(block: BlockDefinition, libraries: Sequence[Path]) -> ClassUnderTest:
    """Return the block's text, with the `libraries` that hold its base class."""
    name, base = block.problem.name, (block.problem.extends or "Modelica.").lstrip(".")
    if base.startswith("Modelica."):
        return from_text(name, standalone_text(block))
    of_base = from_argument(base, libraries)
    hosts = (find_host(file.parent) for file in of_base.libraries if file.name == PACKAGE_FILE)
    inherited = frozenset[str]().union(*(inherited_connectors(base, host) for host in hosts))
    tested = from_text(name, render_block(block, Placement(inherited=inherited)))
    version = tested.msl_version if of_base.msl_version is None else of_base.msl_version
    return replace(tested, libraries=of_base.libraries, msl_version=version)


def full_name(spec: Spec, entry: Entry) -> str:
    return ".".join((spec.name, *entry.path))


def verify_entries(
    spec: Spec,
    entries: Sequence[Entry],
    folder: Path,
    engine: Engine,
    tolerance: float | None = None,
    index_check: bool | None = None,
    strict: bool = False,
    on_verdict: Callable[[Verdict], None] = lambda verdict: None,
) -> list[Verdict]:
    if any(entry.block is None for entry in entries) and not (folder / spec.name).is_dir():
        raise InputError(
            f"There is no package {folder / spec.name}. Run `modgen generate {spec.path}` first, "
            "or say where it is with -o."
        )

    def job_of(entry: Entry) -> tuple[str, Job | Check]:
        name, found = full_name(spec, entry), _block_and_class(spec, entry, folder)
        limit = entry.tolerance if tolerance is None else tolerance
        if isinstance(found, Check):
            return name, found
        return name, Job(name, *found, limit, index_check, strict)

    return _verdicts(map(job_of, entries), engine, on_verdict)


def _verdicts(
    jobs: Iterable[tuple[str, Job | Check]],
    engine: Engine,
    on_verdict: Callable[[Verdict], None] = lambda verdict: None,
) -> list[Verdict]:
    """A check in place of a job says why there is none."""
    names: list[str] = []
    started: list[Job] = []
    verdicts: dict[str, Verdict] = {}

    def taken(name: str, job: Job | Check) -> Iterator[Job]:
        if isinstance(job, Job):
            started.append(job)
            yield job
        else:
            verdicts[name] = Verdict(name, engine.name, engine.version, (job,))
            on_verdict(verdicts[name])

    def ready() -> Iterator[Job]:
        """Generated blocks go ahead one by one, so that their builds start early."""
        foreign = []
        for name, job in jobs:
            names.append(name)
            if isinstance(job, Job) and not job.tested.is_generated:
                foreign.append(job)
            else:
                yield from taken(name, job)
        flat = flat_models([job.tested for job in foreign], engine)
        for job in foreign:
            # A class that does not translate alone goes to the bench, which has the last word.
            own = flat.get(job.tested)
            yield from taken(job.name, _connected(job, own) if isinstance(own, FlatModel) else job)

    found = verify_jobs(ready(), engine, on_verdict)
    explained = with_causes(list(zip(started, found, strict=True)), engine)
    verdicts |= {verdict.name: verdict for verdict in (*found, *explained)}
    return [verdicts[name] for name in names]


def _connected(job: Job, flat: FlatModel) -> Job | Check:
    try:
        block = with_connectors_of(job.block, flat, job.tested.name)
        return replace(job, block=block, defaults=flat.parameters)
    except InputError as error:
        return Check("connectors", "failed", str(error))


def _block_and_class(
    spec: Spec, entry: Entry, folder: Path
) -> tuple[BlockDefinition, ClassUnderTest] | Check:
    """Whatever goes wrong with one entry becomes its result, so that it hides no other."""
    try:
        block = block_of(entry, spec)
    except Exception as error:
        return broken_down(SOURCE, error)
    try:
        if entry.block is not None:
            return block, _named_class(spec, entry, entry.block, folder)
        return block, from_file(block_file(spec, entry, folder), is_generated=True)
    except InputError as error:
        return Check("file", "failed", str(error))
    except Exception as error:
        return broken_down("file", error)


def _named_class(spec: Spec, entry: Entry, block: str, folder: Path) -> ClassUnderTest:
    if block.lower().endswith(".mo"):
        return class_named(spec.path.parent / block.replace("\\", "/"), entry.libraries, "block")
    top = block.partition("(")[0].partition(".")[0].strip()
    libraries = entry.libraries or _library_near(top, (spec.path.parent, folder))
    if not libraries and top != "Modelica":
        raise InputError(
            f"{entry.place}: there is no library {top} around or beside the spec. Say where it "
            'is, with library = "PATH".'
        )
    tested = class_named(block, libraries, "block")
    if tested.msl_version == "":
        return replace(tested, msl_version=spec.uses.get("Modelica", ""))
    return tested


def _library_near(name: str, folders: Sequence[Path]) -> tuple[Path, ...]:
    """Return the top file of the library that is around one of the folders, or stands in it."""
    for folder in folders:
        for parent in (real_path(folder), *real_path(folder).parents):
            host = find_host(parent)
            if host.root is not None and host.within[0] == name:
                return (host.root,)
        for file in (folder / name / PACKAGE_FILE, folder / f"{name}.mo"):
            if name.isidentifier() and file.is_file():
                return (file,)
    return ()
