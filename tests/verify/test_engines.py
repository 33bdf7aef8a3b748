"""Finding engines, time limits, and leaving nothing behind."""

import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
import threadpoolctl
from support import ModelError, Run, engine_named, model

import modgen
from modgen._verify.engines import openmodelica
from modgen._verify.engines.processes import Processes

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and users")
ENDLESS = model(
    "parameter Real k = 1; Real y(start=1, fixed=true), v(start=0, fixed=true);",
    "der(y) = v; der(v) = -k*y;",
)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "scratch é"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def without_omc(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)


def working_in(folder):
    return [
        p for p in psutil.process_iter(["cwd"]) if (p.info["cwd"] or "").startswith(str(folder))
    ]


@pytest.mark.rumoca
def test_auto_falls_back_to_rumoca(without_omc):
    verdict = modgen.verify("1/(s+1)")
    assert verdict.passed
    assert (verdict.engine, verdict.engine_version[:5]) == ("Rumoca", "0.11.")


@pytest.mark.rumoca
def test_a_missing_omc_is_an_error_with_advice(without_omc, cli):
    status, _, errors = cli("verify", "1/(s+1)", "--engine", "openmodelica")
    assert status == 2
    assert "modgen doctor" in errors
    status, output, _ = cli("doctor")
    assert status == 0
    assert "not found" in output
    assert "https://openmodelica.org/download" in output
    assert "auto uses Rumoca" in output


@pytest.mark.omc
def test_auto_prefers_openmodelica(cli, omc):
    assert f"passed on OpenModelica {omc.version}" in cli("verify", "1/(s+1)")[1]
    status, output, _ = cli("doctor")
    assert status == 0
    assert f"{omc.version} at {omc.omc}, simulates a test model" in output


def test_the_engines_own_message_is_shown(engine):
    with pytest.raises(ModelError, match="nowhere"), engine.build(model("Real y;", "y = nowhere;")):
        pass


@pytest.mark.omc
def test_a_message_of_omcs_back_end_is_shown(omc):
    bench = model("Real a, b;", "a = time; der(a) = 1;")
    with (
        pytest.raises(ModelError, match=r"singular|over-?determined|[Tt]oo many"),
        omc.build(bench),
    ):
        pass


def test_an_unknown_override_is_refused(engine):
    with engine.build(ENDLESS) as executable, pytest.raises(ModelError, match="absent"):
        executable.run(Run(1e-6, 2, ("y",), {"absent": 1}))


def test_rumoca_leaves_the_libraries_of_other_tools_alone(rumoca, tmp_path, monkeypatch):
    for version in "12":
        (tmp_path / f"Common {version}.mo").write_text(f"model Common Real x{version}; end Common;")
    monkeypatch.setenv("MODELICAPATH", str(tmp_path))
    declarations = "package Common type Level = Real; end Common; Common.Level y;"
    with rumoca.build(model(declarations, "y = 2*time;")) as executable:
        assert executable.run(Run(1, 2, ("y",))).signals["y"][-1] == 2


def test_rumoca_looks_on_the_library_path_for_a_class_that_it_lacks(rumoca, tmp_path, monkeypatch):
    (tmp_path / "Units.mo").write_text("package Units type Level = Real; end Units;")
    monkeypatch.setenv("MODELICAPATH", str(tmp_path))
    with rumoca.build(model("Units.Level y;", "y = 2*time;")) as executable:
        assert executable.run(Run(1, 2, ("y",))).signals["y"][-1] == 2


def test_one_run_does_not_leak_its_overrides_into_the_next(engine):
    settings = ({"a": 5}, {"b": 3}, {})
    with engine.build(model("parameter Real a = 1, b = 1; Real y;", "y = a*b*time;")) as executable:
        runs = [executable.run(Run(1, 2, ("y",), overrides)) for overrides in settings]
    assert [run.signals["y"][-1] for run in runs] == [5, 3, 1]


@pytest.mark.omc
@pytest.mark.parametrize(
    "setting",
    [{}, {"_PARSES_ONCE": ()}, {"_FORKS": False}, {"_GOLD": "-fuse-ld=absent"}],
    ids=["as it comes", "a later release", "without forks", "without gold"],
)
def test_each_run_has_its_own_settings(omc, monkeypatch, setting):
    for name, value in setting.items():
        monkeypatch.setattr(openmodelica, name, value)
    with omc.build(ENDLESS) as executable:
        for stop, intervals, k, tolerance in ((20, 4, 4, 1e-3), (30, 6, 9, 1e-10), (8, 2, 1, 1e-6)):
            result = executable.run(Run(stop, intervals, ("y",), {"k": k}, tolerance))
            assert sorted(set(result.time)) == [stop / intervals * n for n in range(intervals + 1)]
            error = abs(result.signals["y"] - np.cos(math.sqrt(k) * result.time)).max()
            assert tolerance / 10 < error < 1000 * tolerance


def test_a_run_has_a_time_limit_and_leaves_nothing(engine, scratch):
    with engine.build(ENDLESS) as executable:
        engine.processes.time_limit = 0.5
        with pytest.raises(modgen.EngineError, match=r"time limit of 0\.5 s"):
            executable.run(Run(1e9, 100_000, ("y",), {"k": 1}))
    assert not list(scratch.iterdir())
    assert not working_in(scratch)


@pytest.mark.omc
def test_a_build_still_runs_after_a_run_passed_the_time_limit():
    engine = engine_named("openmodelica")
    with engine.build(ENDLESS) as executable:
        engine.processes.time_limit = 0.5
        with pytest.raises(modgen.EngineError, match="time limit"):
            executable.run(Run(1e9, 100_000, ("y",), {"k": 1}))
        engine.processes.time_limit = 60
        result = executable.run(Run(1, 2, ("y",), {"k": 1}))
    assert result.signals["y"][-1] == pytest.approx(math.cos(1))


@pytest.mark.omc
@pytest.mark.parametrize(
    "fault",
    ['assert(a < 2, "a is large");', "when a*time > 2 then end_at(6); end when;"],
    ids=["assertion", "crash"],
)
def test_a_run_that_fails_is_reported_and_leaves_the_next_alone(omc, fault):
    crash = """impure function end_at input Integer n;
        external "C" raise(n) annotation(Include="#include <signal.h>"); end end_at;"""
    bench = model(f"{crash} parameter Real a = 1; Real y;", f"y = a*time; {fault}")
    with omc.build(bench) as executable:
        with pytest.raises(ModelError, match="The simulation failed"):
            executable.run(Run(1, 2, ("y",), {"a": 5}))
        assert executable.run(Run(1, 2, ("y",), {"a": 1.5})).signals["y"][-1] == 1.5


def test_verify_gives_the_threads_of_blas_back():
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = threadpoolctl.threadpool_info()
        assert modgen.verify("1/(s+1)", index_check=False).passed
        after = threadpoolctl.threadpool_info()
    assert all(library in after for library in before)


@pytest.mark.omc
def test_a_block_that_hangs_is_not_run_on_and_hides_no_other(cli, tmp_path, monkeypatch):
    (tmp_path / "pair.toml").write_text(
        'blocks.Good.source = "1/(s+1)"\nblocks.Stuck.source = "1/(s+2)"\n'
    )
    assert cli("generate", "pair.toml")[0] == 0
    stuck = tmp_path / "Pair/Stuck.mo"
    # The instance for steps and sines hangs while a run drives it.
    noise = "(if init == Common.Init.InitialState then u*sin(1e12*time) else 0)"
    stuck.write_text(stuck.read_text().replace("der(x[1]) = ", f"der(x[1]) = {noise} + "))
    stopped, limited = [], Processes._limited

    @contextmanager
    def impatiently(processes, step, process):
        try:
            with limited(Processes(1) if step == "The simulation" else processes, step, process):
                yield
        except modgen.EngineError:
            stopped.append(step)
            raise

    monkeypatch.setattr(Processes, "_limited", impatiently)
    _, out, _ = cli("verify", "pair.toml", "--engine", "openmodelica", "--no-index-check")
    assert "1 passed" in out
    assert "passed the time limit" in out
    assert len(stopped) <= 4  # once in each build that holds it, of its dozen runs


@pytest.mark.omc
def test_a_build_has_a_time_limit_and_leaves_nothing(scratch):
    engine = engine_named("openmodelica")
    engine.processes.time_limit = 0.01
    with (
        pytest.raises(modgen.EngineError, match="omc passed the time limit"),
        engine.build(ENDLESS),
    ):
        pass
    assert not list(scratch.iterdir())
    assert not working_in(scratch)


@posix_only
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "terminated"])
@pytest.mark.slow
def test_an_interrupt_leaves_nothing(engine, scratch, how):
    command = [
        sys.executable,
        "-m",
        "modgen",
        "verify",
        "butterworth(60, 1)",
        "--engine",
        engine.name,
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not working_in(scratch):
            assert process.poll() is None
            time.sleep(0.02)
        time.sleep(0.3)
        process.send_signal(how)
        assert process.communicate(timeout=20)[1] == "modgen: interrupted\n"
    assert process.returncode == 130
    assert not list(scratch.iterdir())
    assert not working_in(scratch)


@posix_only
@pytest.mark.omc
def test_openmodelica_works_as_an_ordinary_user():
    # Everything is loaded first, as the interpreter may lie where only root can read.
    script = """if True:
        import os, modgen
        modgen.verify("1/(s+1)", engine="openmodelica")
        if os.geteuid() == 0:
            os.setgid(65534), os.setuid(65534)
            os.environ["HOME"] = "/nonexistent"
        print(os.geteuid() != 0, modgen.verify("1/(s+2)", engine="openmodelica").status)
    """
    environment = {**os.environ, "TMPDIR": "/tmp"}
    output = subprocess.check_output([sys.executable, "-c", script], cwd="/", env=environment)
    assert output.split() == [b"True", b"passed"]


@pytest.mark.slow
def test_a_mode_too_slow_for_any_run_is_reported_as_not_run():
    verdict = modgen.verify("1/((s^2+1)*(1e6*s+1))", engine="rumoca", index_check=False)
    (check,) = (check for check in verdict.checks if check.name == "slowest mode")
    assert check.status == "not run"
    assert "it takes 1e+06 s" in check.message
