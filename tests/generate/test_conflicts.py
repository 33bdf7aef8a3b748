"""The table of what does not combine is true, and the manual prints it."""

import re

import pytest
from generate.conflict_table import PAGE, current_page

import modgen
from modgen._generate.problem import combinations

SAMPLED = {"sample_period": 0.1}
DIAGRAM = "input u; output y = u/(T*s+1)"
EXAMPLES = {
    "STATES_BEFORE_DEAD_TIME": ("feedback(exp(-s)/s)", {"reset": True}),
    "WINDUP_OF_OUTPUTS": ("[1/s; 2/s]", {"limit": "conditional"}),
    "WINDUP_OF_NO_STATE": ("3", {"limit": "non_windup"}),
    "NON_WINDUP_OF_STATES": ("1/(s^2+s+1)", {"limit": "non_windup"}),
    "NON_WINDUP_OF_INPUTS": ("[(s+1)/(s+2), 1]", {"limit": "non_windup"}),
    "NON_WINDUP_OF_ZEROS": ("exp(-s)*(s-1)/(s+1)", {"limit": "non_windup"}),
    "CONDITIONAL_OF_INTEGRATORS": ("1/s^2", {"limit": "conditional"}),
    "BACK_CALCULATION_OF_NO_PID": ("exp(-s)*feedback(pid(2, 1))", {"limit": "back_calculation"}),
    "INPUT_LIMIT_OF_NO_LAG": ("1/(s+1)^2", {"limit": "input"}),
    "INPUT_LIMIT_OF_IMPULSE": ("1/(T*s+1)", {"limit": "input", "method": "impulse", **SAMPLED}),
    "RATE_LIMIT_OF_MORE": ("(s+1)/(s+2)", {"rate_limit": True}),
    "RESET_OUT_OF_REACH": ("3", {"reset": True}),
    "RESET_AND_ENABLE": ("1/s", {"reset": True, "enable": True}),
    "BYPASS_IN_Z": ("1/(T*z+1)", {"bypass": True, **SAMPLED}),
    "BYPASS_OF_NUMBERS": ("1/(2*s+1)", {"bypass": True}),
    "BYPASS_OF_RATE_LIMIT": ("1/(T*s+1)", {"bypass": True, "rate_limit": True}),
    "BYPASS_OF_MAPPING": ("1/(T*s+1)", {"bypass": True, "method": "matched", **SAMPLED}),
    "INPUT_OF_STORE": ("moving_average(T)", {"inputs": ["T"]}),
    "INPUT_OF_INNER_DEAD_TIME": ("feedback(delay(T)/s)", {"inputs": ["T"]}),
    "INPUT_OF_METHOD": ("1/(T*s+1)", {"inputs": ["T"], "method": "foh", **SAMPLED}),
    "FLAGS_OF_DIAGRAM": (DIAGRAM, {"reset": True}),
    "INPUT_OF_DIAGRAM": (DIAGRAM, {"inputs": ["T"]}),
    "FREE_OF_NO_DIAGRAM": ("1/(T*s+1)", {"free": "T"}),
    "START_OF_SAMPLED_DIAGRAM": (DIAGRAM, {"init": "InitialOutput", **SAMPLED}),
    "SAMPLED_WINDOW": ("moving_average(1)", SAMPLED),
    "MAPPING_OF_CONNECTION": ("feedback(exp(-s)/s)", {"method": "matched", **SAMPLED}),
    "MATCHED_OF_POLYNOMIAL": ("1/(s^3+T*s+1)", {"method": "matched", **SAMPLED}),
    "IMPULSE_OF_FEEDTHROUGH": ("(s+1)/(s+2)", {"method": "impulse", **SAMPLED}),
}


def test_each_row_has_an_example():
    assert {getattr(combinations, name) for name in EXAMPLES} == set(combinations.CONFLICTS)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_conflict_is_refused_in_the_words_of_its_row(name):
    source, options = EXAMPLES[name]
    needs = {
        "T": "T" in source,
        "yMax": "limit" in options,
        "rateMax": "rate_limit" in options,
        "delayMax": "delay(T)" in source,
    }
    values = {parameter: 2 for parameter, is_needed in needs.items() if is_needed}
    with pytest.raises(modgen.InputError, match=re.escape(getattr(combinations, name).subject)):
        modgen.generate(source, parameters=values, **options)


def test_the_manual_prints_the_table():
    assert PAGE.read_text("utf-8") == current_page(), "Run make models."
