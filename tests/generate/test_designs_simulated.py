"""Designs on the engines."""

import numpy as np
import pytest
from support import (
    FAMILIES,
    TYPES,
    ModelError,
    Run,
    at,
    design,
    model,
    statuses,
    verify_all,
    verify_responses,
)

import modgen

IN_MSL = {
    "critical_damping": "CriticalDamping",
    "bessel": "Bessel",
    "butterworth": "Butterworth",
    "chebyshev1": "ChebyshevI",
}


@pytest.mark.parametrize("family", FAMILIES)
def test_every_type_verifies_and_retunes(engine, family):
    blocks = [modgen.generate(design(family, 3, kind)) for kind in TYPES]
    blocks.append(modgen.generate(design(family, 3, "bandpass", 1, 100)))
    for verdict in verify_responses(engine, blocks, index_check=False):
        assert statuses(verdict)["step, retuned"] == "passed"


@pytest.mark.parametrize("family", FAMILIES)
def test_order_20_at_the_ends_of_the_frequency_range(engine, family):
    blocks = [modgen.generate(design(family, 20, high=f_cut)) for f_cut in (1e-6, 1e9)]
    verify_responses(engine, blocks, index_check=False)


@pytest.mark.omc
@pytest.mark.parametrize(
    ("family", "f_cut"), [("bessel", 1e9), ("chebyshev1", 1e-6), ("elliptic", 1)]
)
def test_order_100(omc, family, f_cut):
    verify_responses(omc, [modgen.generate(design(family, 100, high=f_cut))])


def test_a_mode_of_picoseconds_verifies(engine):
    verify_responses(engine, [modgen.generate(design("chebyshev2", 1, "bandstop", 2e6, 9e7))])


@pytest.mark.slow
def test_elements_and_products_verify(engine):
    sources = {
        "notch(f=50, Q=5) * bessel(order=3, f_cut=400)": {},
        "notch(f0, Q) * notch(3*f0, Q)": {"f0": 50, "Q": 2},
        "pid(k, Ti, Td) * lead_lag(1, 0.1)": {"k": 2, "Ti": 1, "Td": 0.1},
        "pade(delay=T, order=3)/(s+1)": {"T": 0.2},
    }
    verify_all(engine, [modgen.generate(s, parameters=values) for s, values in sources.items()])


@pytest.mark.parametrize("T", [1e-8, 1e-5, 1e4])
def test_sections_that_integrate_verify_at_any_time_scale(engine, T):
    sources = ("pid(2, T)", "pid(2, T, T/2)/(T*s+1)", "(T^2*s^2+T*s+1)/(s*(T*s+1)^3)")
    blocks = [modgen.generate(source, parameters={"T": T}) for source in sources]
    blocks += [modgen.generate(f"(s + 1/{T})/(s + {pole}/{T})") for pole in (0, 10)]
    verify_responses(engine, blocks, index_check=False)


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("elliptic(5, 50)", "f_cut A_ripple A_stop gain"),
        ("notch(50, 5) * bessel(3, 400)", "f Q f_cut gain"),
        ("notch(50, 5) * notch(150, 5)", "f_1 Q_1 f_2 Q_2"),
        ("bessel(2, 9) * chebyshev1(2, 1, highpass)", "f_cut_1 gain_1 f_cut_2 A_ripple gain_2"),
        ("pid(2, 1)/(s+1)", "k d1 k_1 Ti"),
    ],
)
def test_parameter_names(source, names):
    assert list(modgen.generate(source).parameters) == names.split()


def test_the_published_dymola_result(engine):
    published = {
        "bessel": 0.1768304,
        "butterworth": 0.1349047,
        "chebyshev1": 0.1182609,
        "critical_damping": 0.2449357,
    }
    blocks = [modgen.generate(design(f, 3, high=2), init="SteadyState") for f in published]
    bench = model(
        "\n".join(f"{b.name} b{k}; Real y{k} = b{k}.y;" for k, b in enumerate(blocks)),
        "\n".join(f"b{k}.u = if time < 0.1 then 0.1 else 1.1;" for k in range(4)),
        *blocks,
    )
    with engine.build(bench) as executable:
        result = executable.run(Run(0.2, 200, ("y0", "y1", "y2", "y3")))
    found = [at(result, f"y{k}", [0.153])[0] for k in range(4)]
    np.testing.assert_allclose(found, list(published.values()), rtol=0, atol=1e-6)


@pytest.mark.msl
@pytest.mark.parametrize("normalized", [True, False])
def test_low_and_high_passes_equal_msls_filter(omc, normalized):
    cases = [(f, kind, n) for f in IN_MSL for kind in ("LowPass", "HighPass") for n in (3, 4)]
    blocks = [
        modgen.generate(design(f, n, kind, high=2, normalized=normalized), name=f"B{k}")
        for k, (f, kind, n) in enumerate(cases)
    ]
    declarations = "import Modelica.Blocks.Types; Modelica.Blocks.Sources.Step step(startTime=0.1);"
    equations = ""
    for k, (family, kind, order) in enumerate(cases):
        declarations += f"""
            B{k} own{k}(init=Types.Init.SteadyState);
            Modelica.Blocks.Continuous.Filter msl{k}(
              analogFilter=Types.AnalogFilter.{IN_MSL[family]}, filterType=Types.FilterType.{kind},
              order={order}, f_cut=2, normalized={str(normalized).lower()});
            Real gap{k} = own{k}.y - msl{k}.y;"""
        equations += f"connect(step.y, own{k}.u); connect(step.y, msl{k}.u);"
    signals = tuple(name for k in range(len(cases)) for name in (f"gap{k}", f"own{k}.y"))
    with omc.build(model(declarations, equations, *blocks, msl="4.0.0")) as executable:
        result = executable.run(Run(2, 200, signals))
    for k, case in enumerate(cases):
        assert abs(result.signals[f"own{k}.y"]).max() > 0.9, case
        assert abs(result.signals[f"gap{k}"]).max() < 1e-6, case


@pytest.mark.parametrize("sampling", [{}, {"sample_period": 0.01}], ids=["continuous", "sampled"])
def test_impossible_values_meet_an_assertion_that_names_them(engine, sampling):
    source = "elliptic(1, 5, bandpass, f_min=2) * notch(9, 2) * pade(0.1)"
    block = modgen.generate(source, name="B", **sampling)
    with engine.build(model("B b; Real y = b.y;", "b.u = 1;", block)) as executable:
        for name, value, message in [
            ("f_cut", -1, "f_cut must be positive|f_min must be less than f_cut"),
            ("f_min", 0, "f_min must be positive"),
            ("f_min", 5, "f_min must be less than f_cut"),
            ("A_ripple", -1, "A_ripple must be positive"),
            ("A_stop", 0.1, "A_ripple must be less than A_stop"),
            ("Q", 0, "Q must be positive"),
            ("delay", 0, "delay must be positive"),
        ]:
            with pytest.raises(ModelError, match=message):
                executable.run(Run(1, 2, ("y",), {f"b.{name}": value}))
