"""Put the block of a diagram together: a unit for each part, and the formulas between them."""

from dataclasses import replace

from modgen._generate.block.assembly import BlockDefinition, start_values
from modgen._generate.block.context import StateNames
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.operating_point import InnerSignals, inner_signals
from modgen._generate.block.unit import unit_of
from modgen._generate.block.writing.body import finished
from modgen._generate.cascade.bindings import Binder, Binding, BoundValues
from modgen._generate.cascade.ranges import check_ranges
from modgen._generate.cascade.scaling import NonzeroFactors
from modgen._generate.diagram.algebraic_loops import solved_algebraic_loops
from modgen._generate.diagram.continuous import continuous_draft
from modgen._generate.diagram.elements import naming_place, placed, with_constants
from modgen._generate.diagram.model import Assembled, PlacedUnit, owned
from modgen._generate.diagram.sampled import sampled_draft
from modgen._generate.problem.model import STATES, Y_START, Problem
from modgen._generate.problem.naming import Names
from modgen._system.diagram.netlist import Netlist
from modgen._system.numbers import Values, mp

# A bound that is a signal has no default. These say that it is finite.
_SIGNAL_BOUNDS = {"yMin": -mp.one, "yMax": mp.one, "rateMin": -mp.one, "rateMax": mp.one}


def assemble_diagram(problem: Problem) -> BlockDefinition:
    assert problem.diagram is not None
    netlist = problem.diagram.netlist
    public = [item.name for item in (*problem.declarations, problem.u_nominal) if item]
    binder = Binder(Names([problem.name, *public, *netlist.wires]))
    for name, value in netlist.constants:
        description = netlist.wires[name].description or "Constant of the diagram"
        binder.bindings.append(Binding(name, value, description))
    held = {}
    if problem.sampling and not problem.sampling.clocked:
        held = {name: binder.names.fresh(f"{name}Held") for name in netlist.outputs}
        netlist = netlist.renamed(held)
    defaults = {**start_values(problem), **with_constants(problem)}
    units = _units(problem, netlist, binder, defaults)
    parts = Assembled(problem, netlist, units, binder, BoundValues(defaults, binder.bindings), held)
    solutions, on_loops = solved_algebraic_loops(parts)
    draft = (sampled_draft if problem.sampling else continuous_draft)(parts, solutions)
    each = [own.unit for own in units.values()]
    added = problem.requirements + tuple(r for unit in each for r in unit.of_options)
    others = (r for unit in each for r in unit.of_equations)
    requirements = tuple(dict.fromkeys((*added, *others, *on_loops)))
    start_only = {name for unit in each for name in unit.start_only}
    body = finished(draft, requirements, NonzeroFactors(added), start_only, problem.ports, binder)
    groups = tuple(group for unit in each for group in unit.contents.part.dynamics.groups)
    return BlockDefinition(
        problem,
        None,
        Dynamics(netlist.inputs, groups),
        tuple(size for unit in each for size in unit.contents.nominal),
        tuple(binder.bindings),
        requirements,
        problem.diagram.domain == "z",
        body,
    )


def _units(
    problem: Problem, netlist: Netlist, binder: Binder, defaults: Values
) -> dict[str, PlacedUnit]:
    units, offset = {}, 0
    for element, given in zip(netlist.elements, problem.elements, strict=True):
        own, name, size = placed(given, element), element.outputs[0], len(given.x_start)
        # Its own binder sees no other part's bindings, which keeps the work for each part fixed.
        local = Binder(binder.names)
        values = {n: defaults[n] for n in (Y_START, *(d.name for d in own.declarations))}
        values |= {n: defaults.get(n, _SIGNAL_BOUNDS[usual]) for usual, n in element.bounds.items()}
        with naming_place(netlist, name), binder.names.suffixed(f"_{given.name}"):
            states = StateNames(size, STATES, offset, offset)
            if problem.sampling:  # A when-clause may assign only whole variables.
                states = StateNames(size, binder.names.fresh(STATES), 0, offset)
            inner = inner_signals(own, local) if element.mode == "input" else InnerSignals(own)
            unit = unit_of(inner, local, states, values, name in netlist.in_loops)
            known = BoundValues(values, local.bindings)
            if unit.cascade:
                check_ranges(unit.cascade, known)
        unit = replace(unit, contents=replace(unit.contents, binder=binder))
        units[name] = PlacedUnit(element, given.name, unit, states, known)
        binder.bindings += [
            replace(binding, description=owned(binding.description, given.name))
            for binding in local.bindings
        ]
        offset += size
    return units
