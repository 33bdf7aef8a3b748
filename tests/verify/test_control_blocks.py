"""verify passes right blocks with limits, reset, bypass and inputs, and fails wrong ones."""

import pytest
from support import statuses, verify_all, verify_texts

import modgen

PI, LAG = "pid(k=2, Ti=0.5)", "K/(T*s+1)"
VALUES = {"K": 2, "T": 0.5}


def limited(source, mode, values=(), **options):
    return modgen.generate(source, limit=mode, parameters={"yMax": 3, **dict(values)}, **options)


def kind_of(check):
    return next((kind for kind in KINDS if check.startswith(kind)), "limits")


@pytest.mark.slow
def test_right_blocks_pass(engine):
    blocks = {
        "limits": limited(PI, "conditional", {"u0": 50, "y0": 1}),
        "reset": limited("pid2(k=2, Ti=0.5, Td=0.1, wp=0.7)", "back_calculation", reset=True),
        "bypass": limited(LAG, "non_windup", VALUES, bypass=True),
        "moving limits": limited("2/s", "non_windup", inputs=["yMax"]),
        "start at a limit": limited(PI, "non_windup", sample_period=0.1),
        "rate limits": limited(LAG, "input", VALUES | {"rateMax": 1}, rate_limit=True, enable=True),
        "moving parameters": modgen.generate("notch(5, 2)", inputs=["f"]),
    }
    if engine.name == "Rumoca":  # It compiles each run anew, so each block gets its own kind.
        verdicts = [verify_all(engine, [b], kinds=[kind_of(n)])[0] for n, b in blocks.items()]
    else:
        verdicts = verify_all(engine, blocks.values())
    for name, verdict in zip(blocks, verdicts, strict=True):
        assert statuses(verdict)[name] == "passed"


def test_a_steady_output_near_0_is_not_held_to_the_rounding_of_the_inputs(rumoca):
    block = limited("pid2(2, 0.5)", "non_windup", sample_period=0.1, method="backward_euler")
    verify_all(rumoca, [block], kinds=["steady start"])


@pytest.mark.omc
def test_a_dead_time_must_follow_its_input(omc):
    block = modgen.generate("delay(T)/(s+1)", inputs="T", parameters={"delayMax": 1})
    late = block.text.replace("delay(u, T,", "delay(u, 0.999*T,")
    pairs = [(block, block.text), (block, late)]
    found = verify_texts(omc, pairs, kinds=["moving parameters"])
    assert [statuses(verdict)["moving parameters"] for verdict in found] == ["passed", "failed"]


def test_a_block_without_options_has_none_of_their_checks(rumoca):
    block = modgen.generate(LAG, parameters=VALUES)
    (verdict,) = verify_texts(rumoca, [(block, block.text)], kinds=KINDS)
    assert not verdict.checks


def test_no_linear_reference_result_is_written_for_a_limited_block(cli, rumoca, tmp_path):
    status, output, _ = cli(
        "verify",
        "2",
        "--limit",
        "clamp",
        "--set",
        "yMax=1",
        "--engine",
        "rumoca",
        "--references",
        "results",
    )
    assert (status, (tmp_path / "results").exists()) == (0, False)
    assert "None is written" in output


@pytest.mark.slow
def test_each_mode_fails_in_the_place_of_another(rumoca):
    modes = ("clamp", "non_windup", "conditional", "back_calculation")
    pairs = []
    for sampling in ({}, {"sample_period": 0.1}):
        blocks = [limited(PI, mode, **sampling) for mode in modes]
        pairs += [(blocks[k - 1], block.text) for k, block in enumerate(blocks)]
    # The default case overrides no parameter that only one of the modes has.
    for verdict in verify_texts(rumoca, pairs, kinds=["limits"]):
        assert verdict.checks[0].status == "failed"
        assert "Off by" in verdict.checks[0].message


STOPPING = LAG, {"limit": "non_windup", "parameters": {**VALUES, "yMax": 3}, "bypass": True}
SLEWING = LAG, {"rate_limit": True, "parameters": {**VALUES, "rateMax": 1}}
SLIDING = PI, {"limit": "conditional", "parameters": {"yMax": 3}}
BETWEEN_INPUTS = "2/s", {"limit": "non_windup", "inputs": ["yMax"]}
PID = "pid(2, 0.5, 0.1)", {"reset": True, "limit": "back_calculation", "parameters": {"yMax": 3}}
AIMING = LAG, {"limit": "input", "parameters": {**VALUES, "yMax": 3}}
ENABLED = "2/s", {"enable": True}
TICKING = LAG, {**SLEWING[1], "sample_period": 0.1, "method": "backward_euler"}
RESET = PI, {"reset": True}
SCHEDULED = LAG, {"parameters": VALUES, "inputs": ["T"]}
TRACKING = "notch(5, 2)", {"inputs": ["f"]}


def frozen(name):
    """Return the edit that stores the first value of an input in `first`."""
    return (
        "\ninitial equation",
        f"\nparameter Real first(fixed=false, start=1);\ninitial equation first = {name};",
    )


WRONG = {
    "lower limit": ("limits", *STOPPING, [(" or v <= yMin and yRate < 0", "")]),
    "wide band": ("limits, retuned", *SLIDING, [("limitBand*min(", "1e-4*min(")]),
    "frozen limit": (
        "moving limits",
        *BETWEEN_INPUTS,
        [frozen("yMax"), ("yMin), yMax);", "yMin), first);")],
    ),
    "falling rate": ("rate limits", *SLEWING, [("rateMin/K", "-rateMax/K/1.01")]),
    "x_start": (
        "start at a limit",
        *STOPPING,
        [("max(kState*x_start[1], yMin)", "kState*x_start[1]")],
    ),
    "steady": ("start at a limit", *STOPPING, [("min(max(K*u, yMin), yMax)", "K*u")]),
    "y_start": ("start at a limit", *STOPPING, [("kOutInverse*yStartLimited", "y_start/K")]),
    "upper default": ("control parameters", *SLIDING, [("yMax = 3", "yMax = 4")]),
    "unbound limit": ("control parameters, retuned", *SLIDING, [("yMin = -yMax", "yMin = -3")]),
    "falling edge": ("reset", *RESET, [("when reset", "when not reset")]),
    "both edges": ("reset", *RESET, [("when reset", "when {reset, not reset}")]),
    "feed-through": ("reset", *RESET, [("y_reset - k*u", "y_reset")]),
    "filter at rest": ("reset", *PID, [("k*u - yD, pre(x[2])", "k*u, u")]),
    "clamped y_reset": ("reset", *PID, [("{y_reset -", "{max(min(y_reset, yMax), yMin) -")]),
    "always enabled": ("reset", *ENABLED, [("if enable then v else y_reset", "v")]),
    "free input": ("limits", *AIMING, [("min(max(K*u, yMin), yMax)/K", "u")]),
    "first tick": (
        "rate limits",
        *TICKING,
        [("if restarts", "if restarts or not pre(started)")],
    ),
    "bypassed gain": ("bypass", *STOPPING, [("K*x[1] else K*u", "K*x[1] else u")]),
    "frozen input": ("moving parameters", *SCHEDULED, [frozen("T"), (")/TNonzero", ")/first")]),
    "does not track": (
        "moving parameters",
        *TRACKING,
        [
            frozen("w"),
            ("w^2*(u - x[1]) - 2*w*", "first^2*(u - x[1]) - 2*first*"),
            ("]/w;", "]/first;"),
        ],
    ),
    "leaves its rest": (
        "moving parameters",
        *TRACKING,
        [frozen("w"), ("w^2*(u - x[1])", "w^2*(u*first/w - x[1])")],
    ),
}
KINDS = (
    "control parameters",
    "limits",
    "rate limits",
    "start at a limit",
    "reset",
    "bypass",
    "moving parameters",
)


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_block_fails(rumoca, fault):
    check, source, options, edits = WRONG[fault]
    block = modgen.generate(source, **options)
    text = block.text
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (verdict,) = verify_texts(rumoca, [(block, text)], kinds=[kind_of(check)])
    assert statuses(verdict)[check] == "failed"
    assert "Rumoca:" not in str(verdict)
