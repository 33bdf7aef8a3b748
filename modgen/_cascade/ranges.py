"""Refuse a cascade whose numbers, each fine by itself, overflow once the block combines them."""

from modgen._cascade.decomposition import Cascade
from modgen._system.numbers import Values, evaluate_real, to_float


def check_ranges(cascade: Cascade, values: Values) -> None:
    for number, section in enumerate(cascade.sections, 1):
        scale = section.input_scale / section.output_scale
        for coefficient in {*section.numerator, *section.denominator, section.input_scale, scale}:
            to_float(evaluate_real(coefficient, values), f"A coefficient of section {number}")
    to_float(evaluate_real(cascade.gain, values), "The gain that is left after the sections")
