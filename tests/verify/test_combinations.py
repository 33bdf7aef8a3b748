"""A small seeded part of the benchmark of right blocks."""

import pytest
from support import omc_script, verify_all

import modgen
from benchmarks.combinations import PACKAGE, block_of, combinations, write_combinations

pytestmark = [pytest.mark.omc, pytest.mark.filterwarnings("ignore::UserWarning")]


def test_random_combinations_pass(omc):
    verify_all(omc, [block_of(name, entry) for name, entry in combinations(20, 8).items()])


def test_whatever_generates_also_loads(tmp_path):
    entries = combinations(21, 60)

    modgen.generate_library(write_combinations(tmp_path, entries))
    checks = "".join(f'print(checkModel({PACKAGE}.{name}) + "\\n");\n' for name in entries)
    output = omc_script(f'loadFile("{PACKAGE}/package.mo");\n{checks}getErrorString();', tmp_path)
    assert output.count("completed successfully") == len(entries), output
    assert "Error" not in output
