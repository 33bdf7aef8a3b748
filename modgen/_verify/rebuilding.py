"""Retune a class whose parameters the engine has evaluated, by building it again with modifiers."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from modgen._base.errors import ModelError
from modgen._verify.engines.modifiers import MODIFIED, modified_text
from modgen._verify.engines.protocol import (
    Engine,
    Executable,
    FinalError,
    Linearization,
    Model,
    Run,
    Trajectories,
)


@contextmanager
def rebuilding(engine: Engine, model: Model) -> Iterator[Executable]:
    with ExitStack() as builds:
        yield _Rebuilding(engine, model, builds)


class _Rebuilding:
    def __init__(self, engine: Engine, model: Model, builds: ExitStack) -> None:
        self._engine, self._model, self._builds = engine, model, builds
        self._plain = builds.enter_context(engine.build(model))
        self._modified: dict[str, Executable | None] = {}  # by text. None if that is rejected

    def parameters(self) -> Mapping[str, bool]:
        return self._plain.parameters()

    def differentiated(self) -> frozenset[str] | None:
        return self._plain.differentiated()

    def run(self, run: Run) -> Trajectories:
        executable, overrides = self._built_for(run.overrides)
        return executable.run(replace(run, overrides=overrides))

    def linearize(self, overrides: Mapping[str, float]) -> Linearization | None:
        executable, overrides = self._built_for(overrides)
        return executable.linearize(overrides)

    def _built_for(self, overrides: Mapping[str, float]) -> tuple[Executable, Mapping[str, float]]:
        """Return an executable that has the evaluated ones built in, and the other overrides."""
        changeable = self.parameters()
        arrays = {name.partition("[")[0] for name in overrides if changeable.get(name) is False}
        if not arrays:
            return self._plain, overrides
        fixed = {n: value for n, value in overrides.items() if n.partition("[")[0] in arrays}
        text = modified_text(self._model.name, fixed)
        if text not in self._modified:
            self._modified[text] = self._built(text)
        if (executable := self._modified[text]) is None:
            names = ", ".join(sorted(name.partition(".")[2] for name in arrays))
            raise FinalError(f"The class takes no modifier of {names}.")
        return executable, {name: value for name, value in overrides.items() if name not in fixed}

    def _built(self, text: str) -> Executable | None:
        files = {**self._model.files, f"{MODIFIED}.mo": text}
        model = replace(self._model, name=MODIFIED, files=files)
        try:
            return self._builds.enter_context(self._engine.build(model))
        except ModelError as error:
            if "final" in str(error):
                return None
            raise
