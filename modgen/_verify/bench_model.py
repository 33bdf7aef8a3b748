"""The Modelica text of a test bench. Instance number n is its component bn."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from modgen._generate.problem.model import SAMPLE_PERIOD, START_TIME
from modgen._generate.render.blocks import COMMON, functions_of
from modgen._generate.render.environment import environment
from modgen._system.roots.dead_times import has_dead_time
from modgen._verify.class_under_test import ClassUnderTest
from modgen._verify.engines.protocol import Engine, Model
from modgen._verify.instances import Instance


@dataclass(frozen=True)
class _Loaded:
    """The full names of a tested class and of its Init type."""

    name: str
    init: str


def bench_model(
    instances: Sequence[Instance], linearized: Collection[Instance], engine: Engine
) -> Model:
    files: dict[str, str] = {}
    loaded: dict[ClassUnderTest, _Loaded] = {}
    for tested in dict.fromkeys(instance.tested for instance in instances):
        loaded[tested] = _loaded(tested, wrapper := f"Case{len(loaded) + 1}")
        if tested.text is not None:
            template = environment().get_template("verify/wrapper.mo.j2")
            files[f"{wrapper}/{tested.name}.mo"] = template.render(
                name=wrapper, text=tested.text, common=tested.common
            )
    traced = [
        instance for instance in instances if instance.plant_order and engine.reduces_any_index
    ]
    files["ModgenBench.mo"] = (
        environment()
        .get_template("verify/bench.mo.j2")
        .render(
            instances=[
                (number, instance, loaded[instance.tested])
                for number, instance in enumerate(instances, 1)
            ],
            with_free_input=[*linearized, *traced],
            with_ramps=[instance for instance in instances if has_ramps(instance, engine)],
        )
    )
    first = instances[0].tested
    return Model(
        "ModgenBench",
        files,
        first.libraries,
        first.msl_version,
        has_heavy_bindings=any(map(_has_large_matrices, instances)),
        linearized=bool(linearized),
        structural=_structural(instances),
    )


def has_ramps(instance: Instance, engine: Engine) -> bool:
    """Whether the jumps of its input are steep ramps, which take the time `rise`."""
    is_delayed = instance.problem.sampling is None and has_dead_time(instance.problem.given)
    return is_delayed and bool(instance.jumps) and engine.stores_delays_finely


def _structural(instances: Sequence[Instance]) -> frozenset[str] | None:
    if not all(i.tested.is_generated and not i.tested.has_delay for i in instances):
        return None
    if any(instance.problem.controls or instance.problem.diagram for instance in instances):
        return None  # Rumoca settles a switch on parameters when it compiles.
    return frozenset(
        name
        for n in range(1, len(instances) + 1)
        for name in (f"b{n}.{SAMPLE_PERIOD}", f"b{n}.{START_TIME}", f"period{n}")
    )


def _has_large_matrices(instance: Instance) -> bool:
    if not instance.tested.is_generated or instance.size < 2 or instance.tested.has_delay:
        return False  # A block with a delay has a parameter that cannot be a constant.
    return bool(functions_of(instance.job.block))


def _loaded(tested: ClassUnderTest, wrapper: str) -> _Loaded:
    name = tested.name if tested.text is None else f"{wrapper}.{tested.name}"
    if tested.declares_init_type:
        return _Loaded(name, f"{name}.Init")
    if tested.init_type:
        return _Loaded(name, tested.init_type)
    if tested.msl_version is not None:
        return _Loaded(name, "Modelica.Blocks.Types.Init")
    return _Loaded(name, f"{wrapper}.{COMMON}.Init")
