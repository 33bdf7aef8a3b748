"""Give a sparse system exact matrices where its block needs more than its equations."""

from modgen._base.options import Options
from modgen._system.model import Connection, System
from modgen._system.sparse import with_exact_leaves


def with_exact_matrices(system: System, options: Options, is_alone: bool = True) -> System:
    needs = {
        "A connection or an inverse": isinstance(system, Connection) or not is_alone,
        "A sampled block": options.sample_period is not None or system.domain == "z",
        "A limit or a reset": any(
            (options.limit, options.rate_limit, options.reset, options.enable)
        ),
    }
    need = next((name for name, applies in needs.items() if applies), None)
    return system if need is None else with_exact_leaves(system, need)
