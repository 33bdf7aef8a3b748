"""Serve Rumoca requests, one line of JSON each. Run as a script, so that it starts quickly."""

import json
import sys
from functools import cache
from itertools import product
from typing import Any

import rumoca

_OWN_CHECK = "sampler state"  # in the message of a check that the solver makes on itself


@cache
def _session(*roots: str) -> rumoca.Session:
    return rumoca.Session(list(roots))


def _simulate(model: rumoca.Model, run: Any) -> rumoca.Result:
    """Now and then a solver trips over its own check, and other steps avoid that.

    The check is as tight as the tolerance, so the last tries are coarser. That can only add error.
    """

    def attempt(solver: str, share: float) -> rumoca.Result:
        tolerance = share * run["tolerance"]
        config = rumoca.SimConfig(solver=solver, rtol=tolerance, atol=tolerance)
        return model.simulate(run["stop"], dt=run["step"], config=config)

    for solver, share in [*product(["bdf"], (1, 0.8, 0.6)), *product(["rk-like"], (1, 10, 30))]:
        try:
            return attempt(solver, share)
        except rumoca.SimulationError as error:
            if _OWN_CHECK not in str(error):
                raise
    return attempt("rk-like", 100)


def _answer(request: Any) -> dict[str, Any]:
    model = _session(*request["roots"]).loads(request["text"], model=request["model"])
    run = request["run"]
    if run is None:
        names = [
            parameter.name + (f"[{','.join(map(str, index))}]" if index else "")
            for parameter in model.parameters
            for index in product(*(range(1, size + 1) for size in parameter.dims))
        ]
        return {"parameters": names}
    result = _simulate(model, run)
    signals = {name: list(result[name]) for name in run["signals"] if name in result}
    return {"time": list(result.time), "signals": signals}


def main() -> None:
    for line in sys.stdin.buffer:
        try:
            answer = _answer(json.loads(line))
        except BaseException as error:  # a panic in Rust is no Exception
            answer = {"error": str(error), "is_own_fault": _OWN_CHECK in str(error)}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
