"""One Butterworth low-pass, as each of the Modelica contenders writes it."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

import modgen

LOAD_MSL = 'loadModel(Modelica, {"4"});'
_FROM_REST = "Modelica.Blocks.Types.Init.InitialState"


@dataclass(frozen=True)
class Contender:
    definition: str
    component: str  # declares b
    needs_msl: bool

    def model(self, source: str) -> str:
        body = f"{self.component}; Real y = b.y; equation b.u = {source};"
        return f"{self.definition}\nmodel M {body} end M;\n"

    @property
    def loading(self) -> str:
        """The script that loads the model from M.mo."""
        return (LOAD_MSL if self.needs_msl else "") + 'loadFile("M.mo");'


def generated(order: int, f_cut: float, msl: bool = False) -> Contender:
    block = modgen.generate(modgen.butterworth(order, f_cut), name="B", msl=msl)
    return Contender(block.text, "B b", msl)


def msl_filter(order: int, f_cut: float) -> Contender:
    family = "analogFilter=Modelica.Blocks.Types.AnalogFilter.Butterworth"
    modifiers = f"{family}, order={order}, f_cut={f_cut!r}, init={_FROM_REST}"
    return Contender("", f"Modelica.Blocks.Continuous.Filter b({modifiers})", True)


def msl_transfer_function(order: int, f_cut: float) -> Contender:
    """Raises OverflowError where the coefficients do not fit a float."""
    b, a = (
        ", ".join(map(repr, side.tolist()))
        for side in signal.butter(order, 2 * np.pi * f_cut, analog=True)
    )
    modifiers = f"b={{{b}}}, a={{{a}}}, initType={_FROM_REST}"
    return Contender("", f"Modelica.Blocks.Continuous.TransferFunction b({modifiers})", True)
