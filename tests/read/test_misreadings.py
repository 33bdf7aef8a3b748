"""Input that another tool reads differently gets a note."""

import pytest

import modgen


def notes_of(source, **options):
    return " ".join(modgen.generate(source, **options).notes)


@pytest.mark.parametrize("name", ["pid", "pid2"])
def test_a_controller_by_position_names_its_order(name):
    make = getattr(modgen, name)
    for source in (f"{name}(2, 4, 0.2)", make(2, 4, 0.2)):
        assert f"{name} takes k, Ti, Td" in notes_of(source)
    for source in (f"{name}(2, Ti=4, Td=0.2)", make(2, Ti=4, Td=0.2)):
        assert not notes_of(source)


@pytest.mark.parametrize("name", ["butter", "cheby1", "cheby2", "ellip"])
def test_a_frequency_that_matlab_takes_as_a_share_is_read_in_hertz_with_a_note(name):
    block = modgen.generate(f"{name}(4, 0.2)", sample_period=1e-3)
    assert block.parameters["f_cut"] == 0.2
    assert "share of half the sample rate: for that, write f_cut=100." in block.notes[0]


@pytest.mark.parametrize(
    ("source", "period"),
    [
        ("butter(4, 0.2)", None),
        ("butter(4, 0.2Hz)", 1e-3),
        ("butter(4, f_cut=0.2)", 1e-3),
        ("butter(4, 2)", 1e-3),
        ("butterworth(4, 0.2)", 1e-3),
    ],
)
def test_a_frequency_that_is_plainly_in_hertz_gets_no_note(source, period):
    assert not notes_of(source, sample_period=period)


@pytest.mark.parametrize(
    "source", ["cheby1(4, 1, 0.2)", "cheby2(4, 40, 0.2)", "ellip(4, 1, 60, 0.2)"]
)
def test_matlabs_order_of_arguments_is_refused_with_the_difference(source):
    with pytest.raises(modgen.InputError, match="f_cut comes second and is in Hz"):
        modgen.generate(source, sample_period=1e-3)


@pytest.mark.parametrize("form", ["{}", "feedback({})", "{}*exp(-s)"])
def test_an_argument_whose_name_goes_to_another_parameter_gets_a_note(form):
    block = modgen.generate(form.format("pid(k=2, Ti=0.5)/(s+1)"))
    assert (block.parameters["k"], block.parameters["k_1"]) == (1, 2)
    assert "The k of pid is the parameter k_1." in block.notes[0]


@pytest.mark.parametrize("source", ["pid(k=2, Ti=0.5)", "notch(50) * notch(150)"])
def test_names_that_cannot_be_mistaken_get_no_note(source):
    assert not notes_of(source)
