"""verify on dead time in a loop or beside limits and reset, and on a bypass in a connection."""

import re

import pytest
from support import statuses, verify_texts

import modgen

pytestmark = [pytest.mark.omc, pytest.mark.filterwarnings("ignore::UserWarning")]

LOOP = "feedback(2*exp(-s)/(5*s+1))"
JUMPING = "feedback(pid(k=0.5, Ti=1)*exp(-s))"
LATE_PI = "pid(k=2, Ti=1)*exp(-0.5*s)"
CONDITIONAL = {"limit": "conditional", "parameters": {"yMax": 3}}
BYPASS = {"bypass": True, "parameters": {"K": 2, "T": 1}}

# For each block the kind of check, and edits with the check that each must fail.
CASES = [
    (LOOP, {}, "step", [("step", r"e = u -", "e = u +")]),
    (JUMPING, {}, "step", [("step at the start", "fromRest and ", "false and ")]),
    (LOOP, {"sample_period": 0.3}, "step", [("step", r"ceil\(", "floor(")]),
    (LATE_PI, CONDITIONAL, "limits", [("limits", r"share\*iRate", "iRate")]),
    (LATE_PI, {**CONDITIONAL, "sample_period": 0.2}, "limits", [("limits", r"\+ \{dI\}", "")]),
    (
        "exp(-s)*(s+3)/(2*s+1)",
        {"reset": True, "sample_period": 0.3},
        "reset",
        [("reset", r"(?s)(pre\(reset.*?)delayed_1", r"\1u")],
    ),
    ("feedback(K/(T*s+1), 1/(s+1))", BYPASS, "bypass", [("bypass", r"else K\*e", "else 2*e")]),
]


@pytest.mark.parametrize(("source", "options", "kind", "edits"), CASES)
def test_the_block_passes_and_a_wrong_one_fails(omc, source, options, kind, edits):
    block = modgen.generate(source, **options)
    texts = [block.text, *(re.sub(old, new, block.text) for _, old, new in edits)]
    assert len(set(texts)) == len(texts)
    right, *wrong = verify_texts(omc, [(block, text) for text in texts], kinds=[kind])
    assert set(statuses(right).values()) == {"passed"}, right
    for (check, _, _), verdict in zip(edits, wrong, strict=True):
        assert statuses(verdict)[check] == "failed"
        assert "rejects the model" not in str(verdict)
