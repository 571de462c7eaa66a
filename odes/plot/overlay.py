"""Several trajectories in one picture."""

from collections.abc import Iterable, Mapping, Sequence

from odes.errors import InputError, suggest
from odes.trajectory import Trajectory

Trajectories = Trajectory | Iterable[Trajectory] | Mapping[str, Trajectory]


def labelled(trajectories: Trajectories) -> list[tuple[str, Trajectory]]:
    """Each with its key, or else with the parameters and starts in which they differ."""
    if isinstance(trajectories, Trajectory):
        return [("", trajectories)]
    runs = list(trajectories.values() if isinstance(trajectories, Mapping) else trajectories)
    if not runs:
        raise InputError("Give at least one trajectory to draw.")
    if isinstance(trajectories, Mapping):
        return list(zip(map(str, trajectories), runs, strict=True))
    settings = [_settings(run) for run in runs]
    keys = [key for key in settings[0] if len({each.get(key) for each in settings}) > 1]
    labels = [", ".join(f"{key} = {each.get(key)}" for key in keys) for each in settings]
    return list(zip(labels, runs, strict=True))


def check_drawn(names: Iterable[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"There is no '{name}' to draw. {suggest(name, known)}")


def _settings(run: Trajectory) -> dict[str, str]:
    starts = {f"{state}(0)": value for state, value in run.problem.initial.items()}
    return {
        key: "f(t)" if callable(value) else value if isinstance(value, str) else f"{value:g}"
        for key, value in {**run.problem.parameters, **starts}.items()
    }
