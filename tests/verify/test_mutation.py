"""A small sample of the mutation benchmark, and the rules by which it explains survivors."""

from itertools import islice

import pytest

import modgen
from benchmarks.mutation import population, tried
from benchmarks.mutation.equivalence import MARGIN, reason_for
from benchmarks.mutation.mutants import mutants_of


def test_a_rule_explains_only_its_own_place():
    text = modgen.generate("pid(k=2, Ti=3, Td=0.1)").text
    mutants = list(mutants_of(text, 0))

    def reason(change):
        return reason_for(next(mutant for mutant in mutants if change in mutant.mutated))

    assert {mutant.kind for mutant in mutants} == {"number", "sign", "index", "operand"}
    assert all(mutant.mutated != text for mutant in mutants)
    assert "only refused values reach" in reason("then Td else 2")
    assert "nominal" in reason("nominal=u_nominal*{0.0101")
    assert "gain of 0" in reason("y_start/k else 1")
    assert reason("1.01e-13") == MARGIN
    assert reason("1e-13 - 1e-9") is None
    assert reason("if abs(Td) > 1") is None
    assert reason("assert(Td > 1") is None
    assert reason("abs(y_start) <= 1") is None
    in_equations = (mutant for mutant in mutants if mutant.region == "equations")
    assert not any(reason_for(mutant) for mutant in in_equations if mutant.kind != "operand")


@pytest.mark.omc
def test_changed_equations_are_caught_and_equivalent_changes_pass(omc, tmp_path):
    blocks = ("Filters.Designs.Controller", "Filters.Discrete.Held")
    trials = [trial for trial in population(tmp_path, 0) if trial.job.name in blocks]
    changed = [trial for trial in trials if trial.mutant.region == "equations"][:6]
    equivalent = list(islice((trial for trial in trials if trial.outcome == "equivalent"), 3))
    outcomes = {str(t.mutant): t.outcome for t in tried(omc, changed + equivalent)}
    assert list(outcomes.values()) == ["caught"] * 6 + ["equivalent"] * 3, outcomes
