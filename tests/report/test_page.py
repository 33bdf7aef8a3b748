import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from modgen import Check, Verdict
from modgen._report.charts import HEIGHT, WIDTH, charts_of, thinned
from modgen._report.page import html_report
from modgen._verify.verdict import FrequencyResponse

TIME = np.linspace(0, 10, 1001)
WAVE = np.sin(3 * TIME)[:, None]
PASSED = Check("sine", "passed", "", 1e-9, 1e-6, TIME, WAVE + 1e-9 * WAVE**3, WAVE)


class Page(HTMLParser):
    def __init__(self, *verdicts):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(html_report(verdicts))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.lasttag, data.strip()))

    def all(self, wanted):
        return [attributes for tag, attributes in self.elements if tag == wanted]

    def text_of(self, wanted):
        return [text for tag, text in self.texts if tag == wanted]


def verdict(name, *checks):
    return Verdict(name, "Rumoca", "0.10.2", checks)


def points(path):
    return np.cumsum(np.array(re.findall(r"-?\d+", path), int).reshape(-1, 2), axis=0)


def test_failures_come_first_and_are_open():
    page = Page(
        verdict("Good", PASSED),
        verdict("Broken", Check("step", "error", "Crashed.")),
        verdict("Bad", Check("index", "not run", "Cannot."), PASSED, Check("x", "failed", "Off.")),
    )
    assert page.text_of("a") == page.text_of("h2") == ["Bad", "Broken", "Good"]
    assert page.text_of("h3") == ["x", "sine", "index", "step", "sine"]
    assert page.text_of("pre") == ["Off.", "Cannot.", "Crashed."]
    assert ["open" in details for details in page.all("details")] == [True, True, False]
    targets = [f"#{each['id']}" for each in page.all("div") if "id" in each]
    assert [link["href"] for link in page.all("a")] == targets
    texts = {text for _, text in page.texts}
    assert {"1 failed", "1 could not run", "1 passed", "on Rumoca 0.10.2"} <= texts
    assert {"error 1.0e-09", "limit 1e-06", "time in s", "error / peak"} <= texts


def test_text_never_becomes_markup():
    text = '"></pre></title><script>alert(1)</script><img src=x onerror=alert(1)>{{ 7*7 }}'
    check = replace(PASSED, name=text, status="failed", message=text + "\udc80")
    hostile = Verdict(text, text, text, (check,))
    page = Page(hostile)
    assert page.elements == Page(verdict("A", replace(check, name="a", message="b"))).elements
    assert page.text_of("h2") == page.text_of("h3") == [text]
    assert not {"script", "img", "link", "iframe"} & {tag for tag, _ in page.elements}
    assert any(m.get("content", "").startswith("default-src 'none'") for m in page.all("meta"))
    assert not re.search(rb"https?:|url\(|@import", html_report([hostile]).encode())


def test_thinning_keeps_ends_and_spikes():
    values = np.sin(TIME)
    values[[333, 334]] = 9, -9
    kept = thinned(values, 25)
    assert {0, 333, 334, 1000} <= set(kept.tolist())
    assert len(kept) <= 52


def test_curves_and_limit_lie_where_the_axes_say():
    simulated = WAVE.copy()
    simulated[500] += 0.01
    check = replace(PASSED, status="failed", simulated=simulated, error=0.01)
    response, error = charts_of(check, 0, 100)
    x, y = points(response.paths["ref"]).T
    values = np.interp(y, [0, HEIGHT], [response.value.high, response.value.low])
    assert values == pytest.approx(np.sin(30 * x / WIDTH), abs=0.02)
    heights = {label: HEIGHT - place for place, label in error.value.ticks(HEIGHT)}
    assert error.paths["lim"] == f"M0 {heights['1e-6']}H{WIDTH}"
    x, y = min(points(error.paths["err"]).tolist(), key=lambda point: point[1])
    assert x == WIDTH / 2
    assert np.interp(y, [0, HEIGHT], [error.value.high, error.value.low]) == pytest.approx(-2, 0.01)


def test_a_short_run_that_passed_stays_below_the_limit():
    judged_by_a_longer_run = replace(PASSED, simulated=1.01 * WAVE, error=1e-8)
    _, error = charts_of(judged_by_a_longer_run, 0, 100)
    limit = int(re.findall(r"\d+", error.paths["lim"])[1])
    assert points(error.paths["err"])[:, 1].min() > limit


def test_held_values_are_stairs_to_the_end_of_the_last_period():
    values = np.array([[0.0], [0], [1], [0]])
    check = Check("step", "passed", "", 0, 1e-9, np.arange(4.0), values, values, held=True)
    assert charts_of(check, 0, 100)[0].paths["sim"] == "M0 430h600v-410h300v410H1200"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, 1e-310, 1e308, np.inf, np.nan])
@pytest.mark.parametrize("count", [1, 3])
def test_degenerate_curves_give_valid_paths(value, count):
    curves = TIME[:count], np.full((count, 1), value), np.zeros((count, 1))
    page = Page(verdict("A", Check("step", "failed", "Off.", value, 1e-6, *curves)))
    assert len(page.all("path")) == 6
    assert all(re.fullmatch(r"[MHVZl\d -]+", path["d"]) for path in page.all("path"))


def test_of_many_outputs_the_worst_are_drawn():
    reference = np.tile(WAVE, 6)
    simulated = reference + np.array([0, 1, 0, 2, 3, 4])
    page = Page(verdict("A", replace(PASSED, simulated=simulated, reference=reference)))
    labels = [svg["aria-label"] for svg in page.all("svg")][::2]
    assert labels == [f"y[{k}] over time" for k in (2, 4, 5, 6)]
    assert "the worst 4 of 6 outputs" in page.text_of("span")


def test_a_large_library_stays_small():
    verdicts = [verdict(f"B{k}", *(replace(PASSED) for _ in range(4))) for k in range(200)]
    assert len(html_report(verdicts)) < 3.5e6


@pytest.mark.filterwarnings("error")
def test_a_frequency_response_is_drawn_in_decibels_over_decades():
    frequency = np.geomspace(0.01, 99.99, 41)
    lag = 1 / (1 + 1j * frequency[:, None, None])
    simulated = np.where(frequency[:, None, None] < 50, lag, np.nan)
    curves = FrequencyResponse(frequency, simulated, lag, np.full(lag.shape, 1e-9))
    check = Check("frequency response", "failed", "Off.", np.inf, 1e-6, frequency_response=curves)
    page = Page(verdict("A", check))
    labels = [svg["aria-label"] for svg in page.all("svg")]
    assert labels == ["gain in dB over frequency", "error / magnitude over frequency"]
    assert all(re.fullmatch(r"[MHVZl\d -]+", path["d"]) for path in page.all("path"))
    assert "floor" in page.text_of("i")

    gain, _ = charts_of(replace(check, frequency_response=replace(curves, simulated=lag)), 0, 100)
    x, y = points(gain.paths["ref"]).T
    decibels = np.interp(y, [0, HEIGHT], [gain.value.high, gain.value.low])
    assert decibels == pytest.approx(-10 * np.log10(1 + 100 ** (4 * x / WIDTH - 2)), abs=0.2)
