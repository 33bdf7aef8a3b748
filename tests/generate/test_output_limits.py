"""Limits on the output and on its rate, against closed forms and the definitions."""

import numpy as np
import pytest
from generate.side_by_side import Case, assert_curves, outputs, results
from scipy import signal
from support import ModelError, Run, at, evaluate, model

import modgen

TURNING = "if time < 2 then 1 else -1"
PI, LAG = "pid(k=2, Ti=0.5)", "2/(0.5*s+1)"
ONE, THREE = {"yMax": 1}, {"yMax": 3}


def test_the_modes_give_the_worked_values(engine):
    modes = {
        "clamp": 3,
        "non_windup": -0.06039477,
        "conditional": -2,
        "back_calculation": -0.23684254,
    }
    rows = [(Case(PI, THREE, TURNING, limit=mode), {2.25: y}) for mode, y in modes.items()]
    two = {"u_s": "0", "u_m": f"-({TURNING})"}
    rows += [(Case("pid2(2, 0.5)", THREE, two, limit=m), {2.25: y}) for m, y in modes.items()]
    for source in ("2+4/s", "ss([0],[2],[2],2)", "pid(Kp=2, Ki=4)"):
        rows += [
            (Case(source, THREE, TURNING, limit=mode), {2.25: modes[mode]})
            for mode in ("non_windup", "conditional")
        ]
    drop, lead_lag = "if time < 2 then 1 else 0", "lead_lag(0.3, 1.5, gain=2)"
    rows += [
        (Case(lead_lag, ONE, TURNING, limit="non_windup"), {2.25: 0.02929696}),
        (Case(LAG, ONE, drop, limit="non_windup"), {2.25: 0.60653066}),
        (Case(lead_lag, ONE, drop, "T_lead=0, T_lag=0.5", limit="non_windup"), {2.25: 0.60653066}),
        (Case("2/s", ONE, TURNING, limit="non_windup"), {1: 1, 2.25: 0.5}),
        (Case("2/s", THREE, "-1", "yMax=1", limit="clamp"), {2.25: -1}),
        (Case(LAG, ONE, limit="input"), lambda t: 1 - np.exp(-2 * t)),
    ]
    assert_curves(engine, rows, 2.25, 9)


def test_a_rate_limit_turns_the_start_of_a_lag_into_a_ramp(engine):
    def lag(t):  # the lag's own rate, 2*(2 - y), falls to 1 at y = 1.5
        return np.where(t < 1.5, t, 2 - 0.5 * np.exp(-2 * (t - 1.5)))

    rates = {"rateMax": 1, "rateMin": -0.5}
    rows = [
        (Case(LAG, rates, rate_limit=True), lag),
        (Case("-3/s", rates, rate_limit=True), lambda t: -0.5 * t),
        (Case(LAG, rates | ONE, TURNING, rate_limit=True, limit="non_windup"), {2: 1, 3: 0.5}),
        (Case(LAG, rates, rate_limit=True, sample_period=0.25), {0: 0, 0.5: 0.5, 1: 1}),
        (Case(LAG, rates | {"yMax": 2}, "5", rate_limit=True, limit="input"), lag),
        (Case(LAG, {"rateMax": 9}, "-1", "rateMax=1", rate_limit=True), lambda t: -lag(t)),
    ]
    assert_curves(engine, rows, 3, 12)


@pytest.mark.parametrize(
    "sampling",
    [{}, {"sample_period": 0.1}, {"sample_period": 0.1, "method": "tustin"}],
    ids=["continuous", "zoh", "tustin"],
)
def test_a_steady_start_is_an_equilibrium_within_the_limits(engine, sampling):
    sources = [
        (LAG, "clamp", "2", 1),
        (LAG, "non_windup", "-2", -1),
        (LAG, "non_windup", "0.25", 0.5),
        ("lead_lag(0.3, 1.5, gain=2)", "non_windup", "2", 1),
        ("(s+1)*(s+2)/((s+3)*(s+4))", "non_windup", "-9", -1),
        ("-2/s", "non_windup", "0.1", -1),
        ("(s+1)/(s*(s+3))", "conditional", "0.1", 1),
        *(("pid(2, 0.5, 0.1)", mode, "-0.1", -1) for mode in ("non_windup", "back_calculation")),
        ("pid(2, 0.5, 0.1)", "conditional", "0", 0),
    ]
    cases = [Case(s, ONE, u, start="SteadyState", limit=m, **sampling) for s, m, u, _ in sources]
    states = [f"b{k}.x[1]" for k in range(len(cases))]
    result = results(engine, cases, 1, 10, more=states)
    for k, (source, mode, _, y) in enumerate(sources):
        assert result.signals[f"y{k}"] == pytest.approx(y, abs=1e-8), source
        if not (sampling and mode == "conditional"):  # which takes one step beyond the limit
            assert np.ptp(result.signals[states[k]][result.time > 0]) < 1e-8, (source, mode)


def test_a_given_start_lies_within_the_limits(engine):
    def falling(t):
        return np.exp(-2 * t)

    lag = {"source": "K/(T*s+1)", "values": ONE | {"K": 2, "T": 0.5}, "drive": "0"}
    rows = [
        (Case(**lag, modifiers=m, start=start, limit="non_windup", **sampling), falling)
        for m, start in (("y_start=5", "InitialOutput"), ("x_start={4}", "InitialState"))
        for sampling in ({}, {"sample_period": 0.25})
    ]
    leaving = Case(PI, THREE, "-1", "y_start=9", "InitialOutput", limit="clamp")
    assert_curves(engine, [*rows, (leaving, lambda t: 3 - 4 * t)], 1, 4)


def ticks(mode, method, inputs, period):
    """Apply the definitions to scipy's discrete equivalent of 2 + 4/s, within 3 either way."""
    A, B, C, D = (
        m.item() for m in signal.cont2discrete(signal.tf2ss([2, 4], [1, 0]), period, method)[:4]
    )
    x, found = 0.0, []
    for u in inputs:
        v = C * x + D * u
        found.append(y := np.clip(v, -3, 3))
        x = A * x + B * (u + (y - v) / D if mode == "non_windup" else u)
        if mode == "conditional" and (v - y) * u > 0:
            x -= 4 * period * u / C
        if mode == "back_calculation":
            x += period * (y - v) / (0.9 * 0.5) / C
    return found


@pytest.mark.parametrize("clocked", [False, True], ids=["sampled", "clocked"])
def test_sampled_blocks_follow_the_definitions_at_each_tick(engine, clocked):
    names = {"zoh": "zoh", "tustin": "bilinear", "backward_euler": "backward_diff"}
    names |= {} if clocked else {"foh": "foh", "euler": "euler"}
    pairs = [(m, n) for m in ("non_windup", "conditional", "back_calculation") for n in names]
    drive = "if time < 0.05 then 0 elseif time < 1.05 then 0.9 else -1.1"
    cases = [
        Case(PI, THREE, drive, limit=mode, method=method, sample_period=0.1, clocked=clocked)
        for mode, method in pairs
    ]
    found = outputs(engine, cases, 3, 60)[:, 1::2]
    inputs = [0] + [0.9] * 10 + [-1.1] * 19
    for y, (mode, method) in zip(found, pairs, strict=True):
        expected = ticks(mode, names[method], inputs, 0.1)
        np.testing.assert_allclose(y, expected, atol=1e-9, err_msg=f"{mode}, {method}")


SLIDING = {
    "falling input": (Case(PI, THREE, "1 - time/20", limit="conditional"), lambda t: 3),
    "rising limit": (
        Case(LAG, {}, {"u": "1", "yMax": "0.5 + time/20"}, limit="non_windup", inputs=["yMax"]),
        lambda t: 0.5 + t / 20,
    ),
}


@pytest.mark.parametrize("name", SLIDING)
def test_a_block_slides_along_its_limit_without_chatter(engine, name):
    case, limit = SLIDING[name]
    result = results(engine, [case], 10, 100, tolerance=1e-6)
    assert len(result.time) <= 101 + 6  # two events at most, on reaching the band and the limit
    late = result.time > 1
    below = limit(result.time[late]) - result.signals["y0"][late]
    assert below.min() >= -1e-9 and below.max() <= 6e-4


def test_a_far_limit_leaves_the_other_one_sharp(engine):
    """The loop rests at y = 5 until its set point drops to 1, which pushes it against yMin = 0."""
    rows = [(100, ""), (1e6, ""), ("inf", ""), (100, "yMax=1.7976931348623157e308")]
    blocks, declarations, equations = [], "", ""
    for k, (far, modifier) in enumerate(rows):
        values = {"yMin": 0, "yMax": far}
        blocks += [
            modgen.generate("pid(2, 1)", name=f"B{k}", limit="conditional", parameters=values)
        ]
        declarations += f"B{k} b{k}({modifier}); Real y{k}(start=0, fixed=true);"
        equations += f"b{k}.u = (if time < 30 then 5 else 1) - y{k}; der(y{k}) = b{k}.y - y{k};"
    names = tuple(f"y{k}" for k in range(len(rows)))
    with engine.build(model(declarations, equations, *blocks)) as executable:
        result = executable.run(Run(40, 40, names, tolerance=1e-8))
    # The integral part stays at 5 until y = 3.5. From there y - 1 = 1.5*exp(-t) + exp(-2*t).
    t = 10 - np.log(5 / 3.5)
    expected = 1 + 1.5 * np.exp(-t) + np.exp(-2 * t)
    assert [result.signals[name][-1] for name in names] == pytest.approx([expected] * 4, abs=2e-6)


def test_a_sampled_integrator_stops_at_one_limit_if_the_other_is_infinite(engine):
    limits = {"yMin": 0, "yMax": np.inf}
    case = Case("1/s", limits, f"-({TURNING})", limit="conditional", sample_period=0.25)
    assert_curves(engine, [(case, {2: 0, 3: 0.75})], 3, 12)


@pytest.mark.parametrize("sampling", [{}, {"sample_period": 0.1}], ids=["continuous", "sampled"])
def test_an_integrator_does_not_rest_on_an_infinite_limit(rumoca, sampling):
    def case(u):
        limits = {"yMin": -1, "yMax": "inf"}
        return Case(PI, limits, u, start="SteadyState", limit="conditional", **sampling)

    assert_curves(rumoca, [(case("-1"), -1), (case("0"), 0)], 1, 2)
    with pytest.raises(ModelError, match="No steady state"):
        results(rumoca, [case("1")], 1, 2)


def test_a_limit_may_be_infinite(cli, tmp_path):
    flags = (
        "1/s",
        "--limit",
        "clamp",
        "--set",
        "yMax=inf",
        "--set",
        "yMin=-Modelica.Constants.inf",
    )
    assert "yMin = -1e60" in cli("generate", *flags)[1]
    spec = "[package]\nname = 'P'\n[blocks.B]\nsource = '1/s'\nlimit = 'clamp'\nset.yMax = inf\n"
    (tmp_path / "spec.toml").write_text(spec)
    assert cli("generate", "spec.toml", "-o", ".")[0] == 0
    assert "yMax = 1e60" in (tmp_path / "P/B.mo").read_text()
    block = modgen.generate("[1/s; 2/s]", limit="clamp", parameters={"yMax": np.array([np.inf, 3])})
    assert list(block.parameters["yMin"]) == [-1e60, -3]
    with pytest.raises(modgen.InputError, match="finite"):
        modgen.generate("K/s", parameters={"K": np.inf})


def test_an_integrator_that_rounding_took_off_one_stops_at_the_limit(engine):
    def held(above, below, method="zoh", period=0.01):
        numerator, denominator, _ = signal.cont2discrete((above, below), period, method)
        return f"tf({np.trim_zeros(numerator[0]).tolist()}, {denominator.tolist()}, {period})"

    worked = (
        "[0.3662846444596324, -0.35903387458275177], [1, -1.8187307530779817, 0.8187307530779818]"
    )
    pid = [2.2, 21, 40], [0.05, 1, 0]
    sources = [
        f"tf({worked}, 0.01)",
        f"K*tf({worked}, 0.01)",
        held(*pid),
        held(*pid, "bilinear"),
        held([20, 40], [0.1, 1.3, 3, 0]),
        "(z - 0.5)/(z^2 - 1.8*z + 0.8)",
    ]
    cases = [
        Case(
            s,
            {"yMax": 8, **({"K": 1} if "K" in s else {})},
            "2",
            limit="conditional",
            sample_period=0.01,
        )
        for s in sources
    ]
    late = outputs(engine, cases, 8, 80)[:, 70:]
    # The integral part stops with the output just past the limit, and the lags then die out.
    np.testing.assert_allclose(late, 8, atol=1e-9)


def test_a_small_gain_is_resolved_at_the_default_tolerance(engine):
    wave, small = "sin(2*time)", "(k=1e-6, Ti=0.5)"
    cases = [
        Case(f"pid{small}", ONE, wave, limit="clamp"),
        Case(f"pid{small}", {}, {"u": wave, "reset": "false"}, reset=True),
        Case(f"pid2{small}", {}, {"u_s": wave, "u_m": "0"}),
        Case("pid(Kp=1e-6, Ki=2e-6)", ONE, wave, limit="conditional"),
        Case("K*(1 + 2/s)", {"K": 1e-6}, {"u": wave, "K": "1e-6"}, inputs=["K"]),
    ]
    result = results(engine, cases, 10, 20, tolerance=1e-6)
    expected = np.sin(2 * result.time) + 1 - np.cos(2 * result.time)
    for name, y in result.signals.items():
        np.testing.assert_allclose(1e6 * y, expected, atol=1e-4 * expected.max(), err_msg=name)


def test_several_outputs_are_clamped_each_to_its_own_limits(engine):
    block = modgen.generate("[1/s; -2/s]", name="B", limit="clamp", parameters={"yMax": [0.5, 3]})
    with engine.build(model("B b;", "b.u = {1};", block)) as executable:
        result = executable.run(Run(2, 2, ("b.y[1]", "b.y[2]")))
    assert at(result, "b.y[1]", [1, 2]) == pytest.approx([0.5, 0.5])
    assert at(result, "b.y[2]", [1, 2]) == pytest.approx([-2, -3])


def test_a_symbol_keeps_its_name_beside_a_limit():
    block = modgen.generate("yMax/(s+1)", limit="clamp", parameters={"yMax": 5, "yMax_": 2})
    assert {"yMax": 5, "yMax_": 2, "yMin": -2}.items() <= dict(block.parameters).items()


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        ("1/(s^2+s+1)", {"limit": "non_windup"}, "no feed-through. This one has 2 states"),
        ("(s-1)/(s+1)", {"limit": "non_windup"}, "not stable.* zeros at 1"),
        ("1/(s+1)", {"limit": "conditional"}, "no integrator or several. This one has 0"),
        ("1/s^2", {"limit": "conditional"}, "This one has 2"),
        ("2+4/s", {"limit": "back_calculation"}, "integral time"),
        ("[1/s; 2/s]", {"limit": "conditional"}, "several outputs"),
        ("feedback(exp(-s)/s)", {"limit": "non_windup"}, "dead time"),
        ("1/(s+1)^2", {"limit": "input"}, "not one lag"),
        ("K/s", {"limit": "input", "parameters": {"K": 1, "yMax": 1}}, "an integrator"),
        (LAG, {"limit": "input", "sample_period": 1, "method": "impulse"}, "gain at rest"),
        ("3", {"limit": "non_windup"}, "no state"),
        ("(s+1)/(s+2)", {"rate_limit": True, "parameters": {"rateMax": 1}}, "no lag"),
        ("1/s", {"limit": "clamp", "parameters": {}}, "needs a value for yMax"),
        ("1/s", {"limit": "clamp", "parameters": {"yMax": 1, "yMin": 2}}, "not be above"),
    ],
)
def test_a_limit_without_meaning_is_refused(source, options, reason):
    with pytest.raises(modgen.InputError, match=reason):
        modgen.generate(source, **{"parameters": ONE, **options})


def test_non_windup_stops_at_an_assertion_when_retuned_to_an_unstable_zero(engine):
    case = Case("Kp+Ki/s", ONE | {"Kp": 2, "Ki": 1}, modifiers="Kp=-0.5", limit="non_windup")
    with pytest.raises(ModelError, match="needs stable zeros"):
        results(engine, [case], 1, 2)


@pytest.mark.parametrize(
    ("source", "defaults", "numerator"),
    [
        ("a + b/s + c/s^2", (1, 2, 1), lambda a, b, c: [a, b, c]),
        ("(s^3+a*s^2+b*s+c)/(s+2)^3", (3, 3, 2), lambda a, b, c: [1, a, b, c]),
        ("(s^4+a*s^3+b*s^2+c*s+1)/(s+2)^4", (4, 6, 3), lambda a, b, c: [1, a, b, c, 1]),
        ("ss([-a], [1], [b], c)", (1, 1, 1), lambda a, b, c: [c, a * c + b]),
        ("(a*z^2+b*z+c)/(z^2-z)", (4, 1, 1), lambda a, b, c: [a, b, c]),
    ],
)
def test_non_windup_allows_just_the_values_with_stable_zeros(source, defaults, numerator):
    period = 1 if "z" in source else None
    parameters = ONE | dict(zip("abc", defaults, strict=True))
    block = modgen.generate(source, parameters=parameters, limit="non_windup", sample_period=period)
    problem = block._block.problem
    for point in np.random.default_rng(0).uniform(-2, 5, (60, 3)):
        values = problem.values | dict(zip("abc", point, strict=True))
        zeros = np.roots(numerator(*point))
        is_stable = all(abs(zeros) < 1 if period else zeros.real < 0)
        assert all(evaluate(r.condition, values) for r in problem.requirements) == is_stable


@pytest.mark.omc
def test_only_a_state_that_stops_raises_events(omc):
    wave = "2*sin(time)"
    cases = [Case(PI, THREE, wave, limit=m) for m in ("clamp", "non_windup", "back_calculation")]
    cases += [
        Case("lead_lag(0.3, 1.5, gain=2)", ONE, wave, limit="non_windup"),
        Case(LAG, {"rateMax": 1}, wave, rate_limit=True),
        # These two reach and leave each limit once, at times of their own.
        Case(LAG, ONE, wave, limit="non_windup"),
        Case("2/s", ONE, wave, limit="conditional"),
    ]
    time = results(omc, cases, 6.5, 10, tolerance=1e-6).time
    events = time[~np.isin(time.round(9), np.linspace(0, 6.5, 11).round(9))]
    assert len(np.unique(events.round(5))) == 8
