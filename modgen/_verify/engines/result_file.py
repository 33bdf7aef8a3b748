"""Read OpenModelica's result file directly, which is far quicker than asking omc."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.io

from modgen._base.errors import ModelError
from modgen._verify.engines.protocol import Trajectories

_NEEDED = ("name", "dataInfo", "data_1", "data_2")


def read_result(path: Path, signals: Sequence[str]) -> Trajectories:
    try:
        content = scipy.io.loadmat(path, chars_as_strings=False, variable_names=_NEEDED)
        tables = {1: content["data_1"], 2: content["data_2"]}
    except (ValueError, KeyError, scipy.io.matlab.MatReadError) as error:
        raise ModelError(f"The simulation left no readable result: {error}") from None
    letters = np.ascontiguousarray(content["name"].T)
    names = letters.view(f"U{letters.shape[1]}").ravel().tolist()
    places = {name.rstrip(): column for column, name in enumerate(names)}
    time = tables[2][0]
    found = {}
    for name in places.keys() & set(signals):
        table, row = content["dataInfo"][:2, places[name]]
        # A negative row is an alias with the opposite sign. Table 1 holds the constants.
        values = np.sign(row) * tables[table or 2][abs(row) - 1]
        found[name] = np.full(len(time), values[0]) if table == 1 else values
    return Trajectories(time, found)
