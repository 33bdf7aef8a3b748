"""What no command reaches, or only slowly: faults at every step, and any order of names."""

import errno
import io
import itertools
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modgen import InputError
from modgen._base.text_files import SavedText
from modgen._library.files.package_order import with_names_arranged
from modgen._library.files.planning import Class, plan
from modgen._library.files.writing import Change, Plan, apply, write_file

STEPS = [(Path, name) for name in ("mkdir", "open", "hardlink_to", "chmod", "replace", "unlink")]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


def snapshot(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file()
        and (path.read_bytes(), path.stat().st_mode, path.stat().st_mtime_ns)
        for path in folder.rglob("*")
    }


def prepared_plan(folder):
    folder.mkdir()
    for name in ("a", "b"):
        (folder / name).write_bytes(b"old")
        (folder / name).chmod(0o640)
        os.utime(folder / name, (1, 1))
    changes = (
        Change(folder / "a", b"old", b"new"),
        Change(folder / "p/q/c", None, b"new"),
        Change(folder / "b", b"old", b"new"),
    )
    return Plan(changes, (), (), ())


def fill_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


def interrupt():
    raise KeyboardInterrupt


def press_control_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def control_c_is_heard():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def inject(patch, fault, moment):
    """Call `fault` at one moment, counted before and after each step. Return the counter."""
    moments = itertools.count()

    def wrap(step):
        def wrapped(*arguments, **keywords):
            if next(moments) == moment:
                fault()
            result = step(*arguments, **keywords)
            if next(moments) == moment:
                if isinstance(result, io.IOBase):
                    result.close()
                fault()
            return result

        return wrapped

    for owner, name in STEPS:
        patch.setattr(owner, name, wrap(getattr(owner, name)))
    return moments


@pytest.mark.parametrize("has_hard_links", [True, False])
@pytest.mark.parametrize(
    ("fault", "raised"),
    [(fill_disk, InputError), (interrupt, KeyboardInterrupt), (press_control_c, KeyboardInterrupt)],
)
def test_a_fault_at_any_step_leaves_all_as_it_was(tmp_path, fault, raised, has_hard_links):
    def no_hard_links(*arguments):
        raise OSError(errno.EPERM, "Operation not permitted")

    undone = 0
    for moment in itertools.count():
        folder = tmp_path / str(moment)
        planned = prepared_plan(folder)
        before = snapshot(folder)
        try:
            with pytest.MonkeyPatch.context() as patch:
                if not has_hard_links:
                    patch.setattr(Path, "hardlink_to", no_hard_links)
                moments = inject(patch, fault, moment)
                apply(planned)
        except raised:
            assert snapshot(folder) == before
            undone += 1
        else:
            assert sorted(snapshot(folder)) == ["a", "b", "p", "p/q", "p/q/c"]
            assert all(change.path.read_bytes() == b"new" for change in planned.changes)
            if next(moments) <= moment:
                break
    assert undone > 25


@posix_only
def test_termination_undoes_the_changes_and_then_ends_the_process(tmp_path):
    script = """
import signal, sys
from pathlib import Path
from modgen._library.files.planning import Class
from modgen._library.files.writing import apply
from modgen._library.files.planning import plan
replace = Path.replace
Path.replace = lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGTERM))
apply(plan(sys.argv[1], Class("P", "package P end P;", ())))
"""
    repository = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "out"], cwd=repository)
    assert done.returncode == -signal.SIGTERM
    assert not snapshot(tmp_path)


def test_a_file_saved_after_planning_is_not_lost(tmp_path):
    planned = prepared_plan(tmp_path / "x")
    (tmp_path / "x/b").write_bytes(b"just saved")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="changed while modgen was running"):
        apply(planned)
    assert snapshot(tmp_path) == before


def test_a_failed_undo_says_where_the_old_file_is(tmp_path, monkeypatch):
    planned = prepared_plan(tmp_path / "x")
    replacements = iter([Path.replace])
    monkeypatch.setattr(
        Path, "replace", lambda *paths: next(replacements, lambda *_: fill_disk())(*paths)
    )
    with pytest.raises(InputError, match="could not be restored from") as error:
        apply(planned)
    (backup,) = tmp_path.glob("x/.modgen-*")
    assert backup.name in str(error.value)
    assert backup.read_bytes() == b"old"


def test_write_file_creates_folders_and_replaces(tmp_path):
    write_file(tmp_path / "a/b/report.html", b"1")
    write_file(tmp_path / "a/b/report.html", b"2")
    assert [path.read_bytes() for path in (tmp_path / "a/b").iterdir()] == [b"2"]


@pytest.mark.parametrize(
    ("name", "message"),
    [(".", "is a folder"), ("file/x", "is a file, not a folder"), ("a/" + "x" * 300, "Cannot")],
)
def test_write_file_names_what_is_in_the_way(tmp_path, name, message):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        write_file(tmp_path / name, b"")
    assert list(snapshot(tmp_path)) == ["file"]


@posix_only
def test_write_file_writes_into_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(tmp_path / "pipe", b"report")
        assert reader.read() == b"report"


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.sampled_from("ABCDuvx")), st.lists(st.sampled_from("ABCD"), unique=True))
def test_arranging_keeps_both_orders_and_settles(old, names):
    new = with_names_arranged(SavedText("\n".join(old)), names, {"u", "v"}).decode()
    assert [name for name in new.split() if name not in "uv"] == names
    assert [name for name in new.split() if name in "uv"] == [n for n in old if n in "uv"]
    assert with_names_arranged(SavedText(new), names, {"u", "v"}).decode() == new


def test_the_members_of_a_package_come_first_and_keep_their_names(tmp_path):
    tree = Class("F", "package F type T = Real; end F;", (Class("A", "block A end A;"),))
    apply(plan(tmp_path, tree))
    assert (tmp_path / "F/package.order").read_bytes() == b"T\nA\n"
    assert len(plan(tmp_path, tree).unchanged) == 3
    (tmp_path / "F/T.mo").touch()
    with pytest.raises(InputError, match="declares T already"):
        apply(plan(tmp_path, tree, force=True))
