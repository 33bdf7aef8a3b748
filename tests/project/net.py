"""The net: today's blocks must keep the public names, starts and responses of each release.

    PYTHONPATH=.:tests python -m project.net [TEXT ...]

This compares all recorded blocks, or those whose name, source or options hold one of the texts.
A start that a release refused is not run, since today's block may start there.
A block that fails only beside others has start equations that OpenModelica solves differently
from model to model.
"""

import argparse
import json
import lzma
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from project.net_bench import Bench, batches, instances_of
from project.net_generating import block_of, connectors_of

import modgen

RECORD, REFUSED = "net.jsonl.xz", "refused"
# As shares of a signal's size. A start owes nothing to the solver, so it is held more tightly.
START_TOLERANCE, TOLERANCE = 2e-8, 1e-6
_SHOWN = 3  # differences of one block, without --all


def recorded_cases():
    cases = []
    for path in sorted(Path(__file__).parent.glob(f"releases/*/{RECORD}")):
        file = path.with_name("corrections.toml")
        listed = tomllib.loads(file.read_text("utf-8"))["correction"] if file.exists() else []
        for case in map(json.loads, lzma.decompress(path.read_bytes()).splitlines()):
            corrections = [each for each in listed if case["name"] in each["runs"]]
            cases.append(case | {"release": path.parent.name, "corrections": corrections})
    return cases


def title(case):
    options = {key: value for key, value in case["entry"].items() if key != "source"}
    source = " ".join(case["entry"]["source"].split())
    return f"{case['name']} of {case['release']}: {source} {options or ''}"


def held_of(case, trial, was):
    """Return what today's block must repeat of a run: all of it, its start alone, or nothing."""
    if was == REFUSED:
        return {}
    for correction in case["corrections"]:
        if label(trial) in correction["runs"][case["name"]]:
            return {signal: was[signal][:1] for signal in was if correction.get("keeps_start")}
    return was


def label(trial):
    mode, retuned, from_zero = trial
    changes = (f"{name}={value:g}" for name, value in retuned.items())
    return " ".join([mode, *changes]) + " with the input from 0" * from_zero


def differences_in_names(case, text, defaults):
    connectors = connectors_of(text)
    if connectors != case["connectors"]:
        yield f"The connectors were {case['connectors']}, and are {connectors}."
    if defaults is None:
        if case["defaults"]:
            yield "The block does not run at its default values."
        return
    stems = {name.partition("[")[0] for name in case["defaults"]}
    for name in case["defaults"] | defaults:
        was, now = case["defaults"].get(name), defaults.get(name)
        is_same = None not in (was, now) and np.isclose(now, was, rtol=1e-12, atol=0)
        if name.partition("[")[0] in stems and not is_same:
            yield f"The parameter {name} was {was}, and is {now}."


def is_close(was, now, size):
    """A later value is judged by the largest size that its signal has had until then."""
    tolerances = np.array([START_TOLERANCE] + [TOLERANCE] * (len(was) - 1))
    sizes = np.maximum.accumulate(np.maximum(np.abs(was), size))
    return now and np.all(np.abs(np.subtract(now[: len(was)], was)) <= tolerances * sizes)


def differences_in_run(case, was, now):
    if isinstance(now, str):
        return [f"The release started, and today: {' '.join(now.split())[:1000]}"]
    return [
        f"{signal} was {_listed(values)}\n    {' ' * len(signal)} is  {_listed(now.get(signal))}"
        for signal, values in was.items()
        if not is_close(values, now.get(signal), case["sizes"][signal])
    ]


def _listed(values):
    return "absent" if values is None else " ".join(f"{value:15.9g}" for value in values)


def differences_in_batch(batch):
    """Return the differences of each case, by its title."""
    found, blocks, instances = {title(case): [] for case in batch}, {}, []
    for case in batch:
        try:
            block = block_of(case["name"], case["entry"])
            blocks[case["name"]] = block.text
        except Exception as error:  # One block must not hide the others.
            found[title(case)].append(f"It is not generated: {type(error).__name__}: {error}")
            continue
        skipped = [place for place, run in enumerate(case["runs"]) if not held_of(case, *run)]
        instances += instances_of(case, block, skipped)
    bench = Bench(instances)
    for case in (case for case in batch if case["name"] in blocks):
        name, own = case["name"], found[title(case)]
        for place, (trial, was) in enumerate(case["runs"]):
            now = bench.results.get((name, place))
            if now is not None and (
                lines := differences_in_run(case, held_of(case, trial, was), now)
            ):
                own.append("\n    ".join([label(trial), *lines]))
        own[:0] = differences_in_names(case, blocks[name], bench.defaults.get(name))
    return {key: differences for key, differences in found.items() if differences}


def batches_by_release(cases):
    releases = dict.fromkeys(case["release"] for case in cases)
    return [b for r in releases for b in batches([c for c in cases if c["release"] == r])]


def report(found, most=None):
    return "".join(
        f"{key}\n  Differences: {len(lines)}\n" + "".join(f"  {line}\n" for line in lines[:most])
        for key, lines in found.items()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("texts", nargs="*", help="part of a block's name, source or options")
    parser.add_argument("--all", action="store_true", help="show every difference of a block")
    arguments = parser.parse_args()
    texts = arguments.texts or [""]
    cases = [case for case in recorded_cases() if any(text in title(case) for text in texts)]
    if not cases:
        parser.error("No recorded block holds such a text.")
    wrong = 0
    with ProcessPoolExecutor() as pool:
        for found in pool.map(differences_in_batch, batches_by_release(cases)):
            print(report(found, None if arguments.all else _SHOWN), end="", flush=True)
            wrong += len(found)
    print(f"{wrong} of {len(cases)} blocks differ in {Path(modgen.__file__).parent}.")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
