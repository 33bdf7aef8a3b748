"""A verdict names its cause, is short for a pass, and does not depend on comments."""

import json
import re

import pytest
from support import statuses, verify_texts

import modgen
from modgen._library.files.stamping import stamp

VALUES = {"K": 2, "T": 0.5}


@pytest.fixture
def verify(tmp_path):
    def verified(block, text):
        (path := tmp_path / f"{block.name}.mo").write_text(text, encoding="utf-8")
        return modgen.verify(block, engine="rumoca", block=path, index_check=False)

    return verified


def lag(**values):
    return modgen.generate("K/(T*s+1)", parameters=VALUES | values, name="Lag")


def edited(block, old, new):
    assert old in block.text
    return block.text.replace(old, new)


def test_no_comment_changes_a_verdict(verify):
    block = lag()
    text = edited(block, "if abs(K) > 0 then y_start/K", "if K > 0 then y_start/K")
    magic = "// Whether a tick has come\n"
    found, bare = (statuses(verify(block, t)) for t in (text, magic + re.sub(r"//.*", "", text)))
    assert found == bare
    assert found["small values"] == "failed"


def test_a_block_with_other_states_says_what_is_not_checked(rumoca):
    block, longer = (modgen.generate(s, name="B") for s in ("1/(s+1)", "(s+2)/((s+1)*(s+2))"))
    (verdict,) = verify_texts(rumoca, [(block, longer.text)], kinds=["step"])
    assert statuses(verdict)["states"] == "not run"


def test_a_failure_lists_the_roots_beside_those_expected(verify):
    verdict = verify(lag(), edited(lag(), "(u - x[1])", "(u - 2*x[1])"))
    assert "Poles: found -4; expected -2" in str(verdict)
    assert "DC gain: found 1; expected 2" in str(verdict)


def test_a_failure_names_the_parameter_that_is_ignored(verify):
    verdict = verify(lag(), edited(lag(), "y = K*x[1]", "y = 2*x[1]"))
    assert verdict.cause.startswith("The parameter K does not act as in the source. At K = 2.1")
    assert "parameter T" not in verdict.cause


def test_a_failure_names_a_default_that_was_edited(verify):
    verdict = verify(lag(), edited(lag(), "= 0.5 ", "= 0.6 "))
    assert verdict.cause == "T is 0.6 in the class, and 0.5 in the source."


def test_a_failure_says_that_the_file_is_out_of_date(verify):
    older = stamp(edited(lag(), "(u - x[1])", "(u - 2*x[1])").partition("\n")[2])
    assert verify(lag(), older).cause.startswith("The file is out of date")


def test_a_library_that_is_behind_its_spec_says_so(cli, tmp_path):
    spec = tmp_path / "lib.toml"
    spec.write_text('[blocks.Lag]\nsource = "1/(T*s+1)"\nset = { T = 2 }\n')
    assert cli("generate", spec)[0] == 0
    spec.write_text(spec.read_text().replace("T = 2", "T = 3"))
    status, output, _ = cli("verify", spec, "--engine", "rumoca", "--json")
    first, second = json.loads(output)["blocks"][0]["cause"].splitlines()
    assert (status, second) == (1, "T is 2 in the class, and 3 in the source.")
    assert first.startswith("The file is out of date")


def test_a_pass_is_short_unless_it_is_verbose(cli):
    arguments = "verify", "2/(s+1)", "--engine", "rumoca", "--no-index-check", "--strict"
    status, short, _ = cli(*arguments)
    count = int(re.fullmatch(r".*passed on .*\n  (\d+) checks passed.*\n", short)[1])
    assert (status, len(cli(*arguments, "--verbose")[1].splitlines())) == (0, 1 + count)


def test_strict_fails_on_a_check_that_is_not_run(cli):
    status, output, _ = cli("verify", "[1/(s+1), 2/s]", "--engine", "rumoca", "--strict")
    assert status == 1
    assert re.search(r"index reduction +failed +Not run", output)


@pytest.mark.omc
def test_a_band_that_grows_with_the_far_limit_fails(omc):
    values = {"yMin": 0, "yMax": 1e6}
    block = modgen.generate("pid(k=2, Ti=1)", limit="conditional", parameters=values)
    text, count = re.subn(r"limitBand\*min\(.*;", "limitBand*yRange;", block.text)
    (verdict,) = verify_texts(omc, [(block, text)], kinds=["limits"])
    assert (count, statuses(verdict)["far limit"]) == (1, "failed")
