"""What OpenModelica's linearize writes as Modelica, Python or MATLAB. It is never run."""

import re
from dataclasses import replace

from sympy import Expr

from modgen._base.errors import InputError
from modgen._read.matrix_files import building
from modgen._read.matrix_files.contents import Contents
from modgen._read.matrix_files.signals import interface_of
from modgen._read.matrix_files.variables import dense_of, float_in, variable_of
from modgen._system.sparse_model import Dense

_EQUATION = re.compile(r"der\(x\) *= *A *\* *x *\+ *B *\* *u\b")
_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|(?:#|%|//).*|/\*(?s:.*?)(?:\*/|\Z)""")
_BRACKETS = re.compile(r"[][{}]")


def linearization_in(text: str, given: Expr | None) -> Contents:
    if not _EQUATION.search(text):
        raise InputError(
            "It is not what OpenModelica's linearize writes. Other code is neither read nor run."
        )
    if given:
        raise InputError("A linearization is continuous, so it has no sample period.")
    code = _COMMENT.sub(lambda match: match[1] or "", text)
    A, B, C, D = (_matrix(code, name) for name in "ABCD")
    if A is None or B is None or C is None or D is None:
        raise InputError("It lacks one of the matrices A, B, C and D.")
    if not D.size and not (B.size and C.size):
        side = "outputs" if B.size else "inputs"
        raise InputError(
            f"The model has no {side}. Declare top-level inputs and outputs, and linearize again."
        )
    system = building.state_space(A, B, C, D, None, None)
    inputs, outputs = _names(code, "u", "inputVars"), _names(code, "y", "outputVars")
    u0, z0 = (_vector(code, name) for name in ("u0", "z0"))
    # With the flag -l_datarec, z0 holds the values of all algebraic variables.
    recovered = dict(zip(_names(code, "z", "algVars"), z0, strict=False))
    y0 = [recovered[name] for name in outputs if name in recovered]
    used = ["A", "B", "C", "D", *["u0"] * any(u0), *["z0"] * bool(y0)]
    remarks = []
    if len(y0) != system.shape[0] and (any(u0) or any(_vector(code, "x0"))):
        remarks.append(
            "The outputs are deviations from the operating point, as the file does not give their "
            "values there."
        )
    interface = interface_of(system.shape, inputs, outputs, u0, y0)
    return Contents(replace(system, interface=interface), tuple(used), tuple(remarks))


def _value(code: str, name: str) -> str | None:
    """Return the literal that is assigned to `name`, with "" for an empty one."""
    start = rf"(?m)^[ \t]*(?:parameter +Real +)?{name}\b(?:[ \t]*[\[(][^=\n]*)?[ \t]*[-+*/]?="
    assignments = list(re.finditer(start, code))
    if not assignments:
        return None
    rest = code[assignments[0].end() :].lstrip()
    if len(assignments) == 1:
        if re.match(r"zeros\([\w, ]*\)[ \t]*(;|\n)", rest):
            return ""
        depth = 0
        for bracket in _BRACKETS.finditer(rest if _BRACKETS.match(rest) else ""):
            depth += 1 if bracket[0] in "[{" else -1
            if not depth:
                if re.match(r'[ \t]*("[^"]*")?[ \t]*(;|\n)', rest[bracket.end() :]):
                    return rest[: bracket.end()]
                break
    raise InputError(f"'{name}' is not assigned once, as a plain list. The file is never run.")


def _matrix(code: str, name: str) -> Dense | None:
    literal = _value(code, name)
    if literal is None:
        return None
    lines = (_BRACKETS.sub("", row).strip() for row in re.split(r";|[]}]\s*,", literal))
    rows = [[float_in(entry.strip()) for entry in line.split(",")] for line in lines if line]
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"The rows of '{name}' differ in length.")
    return dense_of(variable_of(name, rows))


def _vector(code: str, name: str) -> list[float]:
    matrix = _matrix(code, name)
    return [] if matrix is None else matrix.ravel().tolist()


def _names(code: str, letter: str, variable: str) -> list[str]:
    if literal := _value(code, variable):
        names = re.findall(r"'([^']*)'", literal)
        return [re.sub(r"\(([\d, ]+)\)", r"[\1]", name) for name in names]
    aliases = re.findall(rf"Real +'?{letter}_([^=\n]*?)'? *= *{letter}\[(\d+)\]", code)
    return [name for name, _ in sorted(aliases, key=lambda alias: int(alias[1]))]
