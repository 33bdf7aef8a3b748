"""Turn a linear system into a tunable Modelica block, and verify it.

The names in ``__all__`` are the whole public interface.
"""

import importlib

__version__ = "0.3.0"

__all__ = [
    "Analysis",
    "Block",
    "Check",
    "EngineError",
    "InputError",
    "ModgenError",
    "Parameter",
    "System",
    "Verdict",
    "analyze",
    "balred",
    "bessel",
    "butterworth",
    "chebyshev1",
    "chebyshev2",
    "critical_damping",
    "delay",
    "dss",
    "elliptic",
    "factors",
    "feedback",
    "filt",
    "fir",
    "generate",
    "generate_library",
    "lead_lag",
    "library_tests",
    "linearize",
    "minreal",
    "moving_average",
    "notch",
    "pade",
    "pid",
    "pid2",
    "sos",
    "ss",
    "system",
    "tf",
    "transition_product",
    "verify",
    "verify_library",
    "zpk",
]

# Names load on first use, so that the command line does not pay for what it leaves unused.
_HOMES = (
    "_base.errors", "_base.options", "_api.systems", "_api.constructors", "_verify.verdict",
    "_api.blocks", "_api.libraries", "_api.analyzing", "_analysis.time_varying", "_api.linearizing",
)  # fmt: skip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from modgen._analysis.analysis import Analysis
    from modgen._analysis.time_varying import transition_product
    from modgen._api.analyzing import analyze
    from modgen._api.blocks import Block, generate, verify
    from modgen._api.constructors import (
        balred,
        bessel,
        butterworth,
        chebyshev1,
        chebyshev2,
        critical_damping,
        delay,
        dss,
        elliptic,
        factors,
        feedback,
        filt,
        fir,
        lead_lag,
        minreal,
        moving_average,
        notch,
        pade,
        pid,
        pid2,
        sos,
        ss,
        tf,
        zpk,
    )
    from modgen._api.libraries import generate_library, library_tests, verify_library
    from modgen._api.linearizing import linearize
    from modgen._api.systems import System, system
    from modgen._base.errors import EngineError, InputError, ModgenError
    from modgen._base.options import Parameter
    from modgen._verify.verdict import Check, Verdict
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'modgen' has no attribute {name!r}")
        homes = (importlib.import_module(f"modgen.{home}") for home in _HOMES)
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
