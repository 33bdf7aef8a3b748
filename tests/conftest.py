import os

import pytest
from hypothesis import HealthCheck, settings

from modgen._cli import main
from modgen._verify.engines.omc_installation import find_omc, installed_msl
from modgen._verify.engines.rumoca import Rumoca, rumoca_version
from modgen._verify.engines.selection import engine_named

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

NO_RUMOCA = "needs Rumoca, which is not installed"


def pytest_addoption(parser):
    parser.addoption(
        "--require-omc",
        action="store_true",
        default=bool(os.environ.get("MODGEN_REQUIRE_OMC")),
        help="fail, rather than skip, the tests that need OpenModelica or MSL where it is absent",
    )
    parser.addoption(
        "--quick",
        action="store_true",
        help="run the first case of each test that is not slow and needs no OpenModelica",
    )


def pytest_itemcollected(item):
    if "omc" in getattr(item, "fixturenames", ()):
        item.add_marker("omc")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--quick"):
        return
    first = {}
    for item in items:
        if not any(map(item.get_closest_marker, ("omc", "msl", "slow"))):
            first.setdefault(item.nodeid.partition("[")[0], item)
    kept = set(first.values())
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = first.values()


def pytest_runtest_setup(item):
    if item.get_closest_marker("rumoca") and rumoca_version() is None:
        pytest.skip(NO_RUMOCA)
    omc, missing = find_omc(), None
    msl = item.get_closest_marker("msl")
    if omc is None and (msl or item.get_closest_marker("omc")):
        missing = "needs OpenModelica, and omc was not found"
    elif msl:
        major = msl.args[0] if msl.args else "4"
        if not any(version.startswith(major) for version in installed_msl(omc)):
            missing = f"needs version {major} of the Modelica Standard Library"
    if missing and item.config.getoption("--require-omc"):
        pytest.fail(missing, pytrace=False)
    if missing:
        pytest.skip(missing)


@pytest.fixture(autouse=True, scope="session")
def _skip_on_reaching_an_absent_rumoca():
    with pytest.MonkeyPatch.context() as patch:
        if rumoca_version() is None:
            patch.setattr(Rumoca, "__init__", lambda *_: pytest.skip(NO_RUMOCA))
        yield


@pytest.fixture(params=["rumoca", pytest.param("openmodelica", marks=pytest.mark.omc)])
def engine(request):
    return engine_named(request.param)


@pytest.fixture
def omc():
    return engine_named("openmodelica")


@pytest.fixture
def rumoca():
    return engine_named("rumoca")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run modgen in an empty folder, and return its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
