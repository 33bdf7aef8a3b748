"""A class that is named in its library has its starts checked, as a file has."""

import pytest
from support import statuses

import modgen

SPEC = 'format = 1\n[package]\nname = "Lib"\n[blocks.Lag]\nsource = "2/(T*s+1)"\nset = { T = 1 }\n'


@pytest.fixture
def library(tmp_path):
    (tmp_path / "lib.toml").write_text(SPEC, encoding="utf-8")
    modgen.generate_library(tmp_path / "lib.toml")
    return tmp_path / "Lib"


def verified(name, library, engine):
    source = modgen.generate("2/(T*s+1)", parameters={"T": 3})
    return modgen.verify(source, block=name, libraries=[library], engine=engine)


@pytest.mark.parametrize("engine", ["rumoca", pytest.param("openmodelica", marks=pytest.mark.omc)])
def test_a_fault_in_a_start_that_is_not_the_default_fails(library, engine):
    text = (library / "Lag.mo").read_text("utf-8")
    swapped = text.replace("Init.SteadyState then", "Init.NoInit then")
    assert swapped != text
    (library / "Lag.mo").write_text(swapped, encoding="utf-8")
    found = statuses(verified("Lib.Lag(T=3)", library, engine))
    assert (found["step"], found["initial output"]) == ("passed", "passed")
    assert found["steady start"] == "failed"


def test_a_right_class_passes_its_starts(library):
    verdict = verified("Lib.Lag(T=3)", library, "rumoca")
    assert verdict, str(verdict)
    assert statuses(verdict)["steady start, retuned"] == "passed"


def test_a_start_among_the_modifiers_leaves_the_start_modes_unchecked(library):
    verdict = verified("Lib.Lag(T=3, y_start=1)", library, "rumoca")
    assert verdict, str(verdict)
    assert statuses(verdict)["start modes"] == "not run"
