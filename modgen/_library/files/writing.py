"""Changes to files: show them, or make them all together or not at all."""

import errno
import os
import secrets
import signal
import stat
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from difflib import unified_diff
from pathlib import Path
from typing import NamedTuple

from modgen._base.errors import InputError, naming_file
from modgen._base.text_files import decode
from modgen._library.files.host import real_path

_CONFLICTS_SHOWN = 20
_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


class Change(NamedTuple):
    path: Path
    old: bytes | None  # None for a new file
    new: bytes


@dataclass(frozen=True)
class Plan:
    changes: tuple[Change, ...]  # also of files that only --force would overwrite
    unchanged: tuple[Path, ...]
    notes: tuple[str, ...]
    conflicts: tuple[str, ...]

    def diff(self) -> str:
        """Return the conflicts and a unified diff. It is empty exactly if nothing has drifted."""
        lines = [*self.conflicts, *(line for change in self.changes for line in _diff(change))]
        return "".join(f"{line}\n" for line in lines)


def _diff(change: Change) -> Iterator[str]:
    name = change.path.as_posix()
    old_name = "/dev/null" if change.old is None else name
    return unified_diff(_lines(change.old or b""), _lines(change.new), old_name, name, lineterm="")


def _lines(data: bytes) -> list[str]:
    saved = decode(data)
    if saved is None:
        return ["(binary data)"]
    printable = saved.text.encode("utf-8", "replace").decode("utf-8")
    return printable.removesuffix("\n").split("\n") if printable else []


def apply(plan: Plan) -> None:
    """Make the plan's changes. After any error or interrupt, the files are as they were."""
    if plan.conflicts:
        lines = list(plan.conflicts[:_CONFLICTS_SHOWN])
        if hidden := len(plan.conflicts) - len(lines):
            lines.append(f"There are {hidden} more such conflicts.")
        raise InputError("\n".join([*lines, "Nothing was written."]))
    _write_all(plan.changes)


def write_file(path: str | Path, data: bytes) -> None:
    """Write one file that the user named, whole or not at all, and create its folders."""
    path = Path(path)
    with naming_file("write", path):
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device must not be replaced by a file
            return
        if path.is_symlink():
            path = real_path(path)
        old = path.read_bytes() if path.exists() else None
    _write_all([Change(path, old, data)])


def _write_all(changes: Sequence[Change]) -> None:
    replacements = [_Replacement(change) for change in changes]
    new_folders: list[Path] = []
    with _deferred_interrupts() as stop_if_interrupted:
        try:
            for replacement in replacements:
                with naming_file("write", replacement.path):
                    _create_folder(replacement.path.parent, new_folders)
            # All that may fill the disk comes before the first file is replaced.
            for step in (_Replacement.prepare, _Replacement.commit, _Replacement.clean_up):
                for replacement in replacements:
                    with naming_file("write", replacement.path):
                        step(replacement)
                    stop_if_interrupted()
        except BaseException as cause:
            _roll_back(replacements, new_folders, cause)
            raise


def _create_folder(folder: Path, created: list[Path]) -> None:
    missing = []
    for path in (folder, *folder.parents):
        if path.is_dir():
            break
        if path.exists():
            raise NotADirectoryError(errno.ENOTDIR, f"{path} is a file, not a folder")
        missing.append(path)
    for path in reversed(missing):
        created.append(path)  # first, so that no interrupt falls between doing and noting
        path.mkdir(exist_ok=True)


def _roll_back(
    replacements: Sequence[_Replacement], new_folders: list[Path], cause: BaseException
) -> None:
    failures = []
    for replacement in reversed(replacements):
        try:
            replacement.undo()
        except OSError as error:
            failures.append(f"{replacement.describe_remains()} ({error.strerror or error}).")
    for folder in reversed(new_folders):
        with suppress(OSError):  # it was never made, or someone else has put files there
            folder.rmdir()
    if failures:
        raise InputError("\n".join([str(cause) or "Interrupted.", *failures])) from cause


class _Replacement:
    """The steps that replace or create one file. `undo` works after any part of them."""

    def __init__(self, change: Change) -> None:
        self.path, self.old, self.new = change
        name = f".modgen-{secrets.token_hex(8)}"
        self.draft = self.path.with_name(f"{name}.new")
        self.backup = self.path.with_name(f"{name}.old")
        self.status: os.stat_result | None = None
        self.is_begun = self.is_committed = False

    def prepare(self) -> None:
        if self.old is not None:
            self.status = self.path.stat()
            if not os.access(self.path, os.W_OK):
                raise PermissionError(errno.EACCES, "it is read-only")
        self.is_begun = True
        self._create(self.draft, self.new)
        if self.old is not None:
            try:
                self.backup.hardlink_to(self.path)
            except OSError:  # FAT and many network shares have no hard links
                self._create_backup()

    def commit(self) -> None:
        if (self.path.read_bytes() if self.path.exists() else None) != self.old:
            raise InputError(f"{self.path} changed while modgen was running. Run it again.")
        self.is_committed = True
        self.draft.replace(self.path)

    def clean_up(self) -> None:
        if self.old is not None:
            self.backup.unlink()

    def undo(self) -> None:
        if not self.is_begun:
            return
        if self.draft.exists():
            self.is_committed = False
            self.draft.unlink()
        elif self.is_committed and self.old is None:
            self.path.unlink(missing_ok=True)
        elif self.is_committed:
            if not self.backup.exists():
                self._create_backup()
            self.backup.replace(self.path)
        if self.backup.exists():
            self.backup.unlink()

    def describe_remains(self) -> str:
        if not self.is_committed:
            return f"The temporary files {self.draft.with_suffix('.*')} could not be removed"
        if self.old is None:
            return f"The new file {self.path} could not be removed"
        return f"{self.path} could not be restored from {self.backup}"

    def _create_backup(self) -> None:
        assert self.old is not None and self.status is not None
        self._create(self.backup, self.old)
        os.utime(self.backup, ns=(self.status.st_atime_ns, self.status.st_mtime_ns))

    def _create(self, path: Path, data: bytes) -> None:
        with path.open("xb") as file:
            file.write(data)
        if self.status is not None:
            if sys.platform != "win32":
                with suppress(PermissionError):  # only root may give a file away
                    os.chown(path, self.status.st_uid, self.status.st_gid)
            path.chmod(stat.S_IMODE(self.status.st_mode))


@contextmanager
def _deferred_interrupts() -> Iterator[Callable[[], None]]:
    """Hold back Ctrl-C and termination. The yielded function raises if one is waiting."""
    waiting: list[int] = []

    def stop_if_interrupted() -> None:
        if waiting:
            raise KeyboardInterrupt

    is_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {
        number: handler
        for number in (_SIGNALS if is_main_thread else ())
        if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None)
    }
    try:
        for number in handlers:
            signal.signal(number, lambda received, _: waiting.append(received))
        yield stop_if_interrupted
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if waiting:
            signal.raise_signal(waiting[0])
