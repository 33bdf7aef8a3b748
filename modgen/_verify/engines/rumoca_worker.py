"""Serve Rumoca requests, one line of JSON each. Run as a script, so that it starts quickly."""

import json
import sys
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import product
from typing import Any

import rumoca

_OWN_CHECK = "sampler state"  # in the message of a check that the solver makes on itself
_SMALL_TEXT = 15_000  # characters, up to which several compiled models are kept
_STALLS = "made no progress beyond roundoff"  # as where a limit is reached just after a jump


@cache
def _session(*roots: str) -> rumoca.Session:
    return rumoca.Session(list(roots))


@lru_cache(maxsize=8)
def _compiled(text: str, name: str, *roots: str) -> rumoca.Model:
    if len(text) > _SMALL_TEXT:
        _compiled.cache_clear()  # first, as a large model takes gigabytes
    return _session(*roots).loads(text, model=name)


def _simulate(model: rumoca.Model, run: Any) -> rumoca.Result:
    """Now and then a solver trips over its own check or stalls, and other steps avoid that.

    The check is as tight as the tolerance, so the last tries are coarser. That can only add error.
    """

    def attempt(solver: str, share: float) -> rumoca.Result:
        tolerance = share * run["tolerance"]
        config = rumoca.SimConfig(solver=solver, rtol=tolerance, atol=tolerance)
        return model.simulate(
            run["stop"], dt=run["step"], config=config, params=run["parameters"] or None
        )

    for solver, share in [*product(["bdf"], (1, 0.8, 0.6)), *product(["rk-like"], (1, 10, 30))]:
        try:
            return attempt(solver, share)
        except rumoca.SimulationError as error:
            if _OWN_CHECK not in str(error) and _STALLS not in str(error):
                raise
    return attempt("rk-like", 100)


def _elements(variables: Iterable[Any]) -> list[str]:
    return [
        variable.name + (f"[{','.join(map(str, index))}]" if index else "")
        for variable in variables
        for index in product(*(range(1, size + 1) for size in variable.dims))
    ]


def _without_places(entry: dict[str, Any]) -> dict[str, Any]:
    """Most of a model's JSON says where in the source each part came from."""
    return {} if "span" in entry else entry


def _answer(request: Any) -> dict[str, Any]:
    model = _compiled(request["text"], request["model"], *request["roots"])
    if request["task"] == "variables":
        return {"parameters": _elements(model.parameters), "inputs": _elements(model.inputs)}
    if request["task"] == "equations":
        text = model.to_json("dae", pretty=False)
        return {"equations": json.loads(text, object_hook=_without_places)["storage"]}
    if request["task"] == "start":
        result = model.simulate(0.0)
        return {"start": {name: result[name][-1] for name in result.names}}
    run = request["run"]
    result = _simulate(model, run)
    signals = {name: list(result[name]) for name in run["signals"] if name in result}
    return {"time": list(result.time), "signals": signals}


def serve() -> None:
    for line in sys.stdin.buffer:
        try:
            answer = _answer(json.loads(line))
        except BaseException as error:  # a panic in Rust is no Exception
            answer = {"error": str(error), "is_own_fault": _OWN_CHECK in str(error)}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve()
