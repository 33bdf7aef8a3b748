"""Find a system among the variables of a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._read.matrix_files import layouts, lti, period
from modgen._read.matrix_files.layouts import Layout
from modgen._read.matrix_files.variables import OBJECT_ADVICE, FileVariable, find, find_exactly
from modgen._system.model import System
from modgen._system.numbers import exact

_LISTED_NAMES = 20


@dataclass(frozen=True)
class Contents:
    system: System
    used: tuple[str, ...]  # the variables that gave it
    remarks: tuple[str, ...] = ()  # sentences on what may have been meant otherwise


def system_in(
    variables: list[FileVariable], given: Expr | None, chosen: str | None = None
) -> Contents:
    """A `given` period, 0 for a continuous system, overrules the file. `chosen` is a variable."""
    if chosen is not None:
        holder = find_exactly(variables, chosen)
        if holder is None:
            raise InputError(f"It has no variable '{chosen}'. It holds {_listed(variables)}.")
        is_matrix_A = holder.is_numeric and chosen.upper() == "A"  # it stands for B and C too
        variables = [v for v in variables if v.is_numeric] if is_matrix_A else [holder]
    structs = [v for v in variables if v.kind == "struct" and v.shape == (1, 1)]
    objects = [v for v in variables if v.kind == "object" and v.matlab_class in lti.CLASSES]
    fields: list[FileVariable] = []
    if len(structs) == 1 and not all(find(variables, name) for name in "ABC"):
        fields = structs[0].load()
        if find(fields, "A") or layouts.layout_in(fields):
            variables = fields + [v for v in variables if v is not structs[0]]
        else:
            objects += [
                replace(v, name=f"{structs[0].name}.{v.name}")
                for v in fields
                if v.matlab_class in lti.CLASSES
            ]
            fields = []
    # The workspace around an object holds the pieces that it was made of, or something else.
    has_matrices = all(find(variables, name) for name in "ABC")
    layout = layouts.layout_in(variables) if has_matrices or not objects else None
    if layout is None:
        if len(objects) != 1:
            raise _no_system(variables, objects or structs)
        system = lti.lti_system(objects[0], given)
        return Contents(system, (f"the {objects[0].matlab_class} object {objects[0].name}",))
    if has_matrices and not fields and all(variable.size <= 1 for variable in layout.used):
        layout = _of_single_numbers(layout, variables)
    if objects:
        remark = (
            f'The object {objects[0].name} is not read. For it, write "FILE:{objects[0].name}".'
        )
        layout = replace(layout, remarks=(*layout.remarks, remark))
    # A struct that has a period of its own is read apart from the workspace around it.
    scope = fields if period.period_variables(fields) else variables
    contents = timed(layout, scope, given)
    inside = {field.name for field in fields}
    names = (f"{structs[0].name}.{name}" if name in inside else name for name in contents.used)
    return replace(contents, used=tuple(names))


def timed(layout: Layout, variables: Sequence[FileVariable], given: Expr | None) -> Contents:
    """Build the system with the period that is given, or else with that of the variables."""
    used, remarks = list(layout.used), list(layout.remarks)
    others = [variable for variable in variables if variable not in used]
    named = period.period_variables(others) if given is None and layout.timing != "fixed" else []
    seconds = period.sample_period(named)
    used += named
    step = given or (exact(seconds) if seconds else None)
    is_open = given is None and not named
    if (
        is_open
        and layout.timing in ("discrete", "unclear")
        and (rate := period.rate_variable(others))
    ):
        step = period.period_of_rate(rate)
        used.append(rate)
    elif is_open and layout.timing == "unclear":
        raise period.UnclearPeriodError(
            f"It is ambiguous: {' and '.join(v.name for v in used)} may be the coefficients of "
            "a digital filter or of polynomials in s."
        )
    elif is_open and layout.timing == "continuous" and (unread := period.unread_periods(others)):
        remarks.append(
            f"No sample period is taken from {' or '.join(v.name for v in unread)}. If the "
            "system is discrete, write ss(FILE, sample_period=SECONDS)."
        )
    if layout.timing == "discrete" and given == 0:
        raise InputError("It holds a digital filter, so sample_period cannot be 0.")
    system = layout.build(step)
    may_be_continuous = layout.timing != "discrete" and len(others) > len(named)
    if seconds and may_be_continuous and (doubt := period.instability(system)):
        if not any(map(period.says_period, named)):
            names = " and ".join(f"'{variable.name}'" for variable in named)
            raise period.UnclearPeriodError(
                f"It is ambiguous: beside other variables, {names} = {seconds:g} need not be a "
                f"sample period. {doubt}.",
                seconds,
            )
        remarks.append(f"{doubt}. If the system is continuous, write ss(FILE, sample_period=0).")
    return Contents(system, tuple(variable.name for variable in used), tuple(remarks))


def _of_single_numbers(layout: Layout, variables: Sequence[FileVariable]) -> Layout:
    """In a workspace, scalars named A, B and C may well be constants of another system."""
    others = [variable for variable in variables if variable not in layout.used]
    for holder in others:
        is_struct = holder.kind == "struct" and holder.shape == (1, 1)
        inside = holder.load() if is_struct else [holder]
        if any(v.matlab_class in lti.CLASSES for v in inside) or (is_struct and _tried(inside)):
            name = ascii(holder.name[: limits.NAME_CHARACTERS])[1:-1]
            raise InputError(
                f"It is ambiguous: the system may be the {holder.kind} {name}, or have the single "
                f'numbers {_listed(layout.used)} as its matrices. Write "FILE:{name}" for the '
                f'{holder.kind}, or "FILE:{layout.used[0].name}" for the numbers.'
            )
    if other := _tried(others):
        remark = f"The system in {_listed(other.used)} is not read. For it, save it by itself."
        return replace(layout, remarks=(*layout.remarks, remark))
    return layout


def _tried(variables: Sequence[FileVariable]) -> Layout | None:
    try:
        return layouts.layout_in(variables)
    except InputError:
        return None


def _no_system(variables: Sequence[FileVariable], holders: Sequence[FileVariable]) -> InputError:
    held = f"It holds {_listed(variables)}."
    if len(holders) > 1:
        name = ascii(holders[0].name[: limits.NAME_CHARACTERS])[1:-1]
        return InputError(f'{held} Name the one to read after a colon, as in "FILE:{name}".')
    missing = [name for name in "ABC" if not find(variables, name)]
    lack = f"It has no variable '{missing[0]}'." if len(missing) < 3 else "It has no system."
    if any(variable.kind == "object" for variable in variables):
        return InputError(
            f"{lack} {held} Of objects, only ss, tf and zpk as MATLAB saves them today are read. "
            f"{OBJECT_ADVICE}"
        )
    return InputError(f"{lack} {held} A system needs the names {layouts.NAMES}.")


def _listed(variables: Sequence[FileVariable]) -> str:
    names = [ascii(v.name[: limits.NAME_CHARACTERS]) for v in variables[:_LISTED_NAMES]]
    return ", ".join([*names, *["..."] * (len(variables) > _LISTED_NAMES)]) or "nothing"
