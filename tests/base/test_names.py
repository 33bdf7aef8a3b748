import pytest

from modgen import InputError, generate

KEYWORDS = """
    algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within
"""


@pytest.mark.parametrize(
    "name", ["", "1A", "A-B", "A.B", "Ä", "A\n", "'A'", "block", "Real", "nul", "COM1", "Package"]
)
def test_unusable_class_names(name):
    with pytest.raises(InputError, match="cannot be the name of a class"):
        generate("1/s", name=name)


def test_each_keyword_of_modelica_is_refused():
    assert len(set(KEYWORDS.split())) == 59
    for name in KEYWORDS.split():
        with pytest.raises(InputError, match="it is a Modelica keyword"):
            generate("1/s", name=name)


def test_names_near_unusable_ones_are_fine():
    for name in ("Block", "real", "_a1", "Console", "COM10"):
        assert generate("1/s", name=name).name == name
