"""A scenario: the user's document, and the problem that it describes."""

import atexit
import os
import shutil
import tempfile
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import meshes
import odes
from odes.errors import InputError, suggest
from odes.expressions import plain_name
from shoal.scenario import inputs, names, problems, source
from shoal.scenario.changes import Key, assign, lookup
from shoal.scenario.habitat import KINDS, for_kind
from shoal.scenario.section import validated
from shoal.scenario.settings import FORMAT, Settings

if TYPE_CHECKING:
    from spatial import Problem as SpatialProblem

ODE_DEFAULTS = {"outputs": 201, "tolerance": 1e-9}
SPATIAL_DEFAULTS = {"outputs": 21, "tolerance": 1e-4, "method": "auto", "verify": True}


@dataclass(frozen=True, eq=False)
class Scenario:
    """`document` is the file's TOML as a dict. Paths in it are relative to `directory`."""

    document: Mapping[str, Any]
    name: str = "scenario"
    directory: Path = Path()
    # Files that are somewhere else than the document says, as on a cluster's worker.
    moved: Mapping[str, Path] = field(default_factory=dict, repr=False)

    @classmethod
    def load(cls, path: str | Path, changes: Mapping[str, Any] | None = None) -> "Scenario":
        """Read a file, or the bundled scenario of that name, and make `changes` as --set does."""
        found = source.find(path)
        return cls(source.read(found), found.stem, found.parent).with_changes(changes or {})

    @cached_property
    def settings(self) -> Settings:
        return validated(Settings, self.document)

    @property
    def title(self) -> str:
        return self.settings.title or self.name

    @property
    def spatial(self) -> bool:
        return self.settings.mesh is not None

    @cached_property
    def model(self) -> odes.Model:
        return names.model_of(self.settings)

    @property
    def objective(self) -> str | None:
        return self.settings.optimize.objective if self.settings.optimize else None

    @cached_property
    def mesh(self) -> meshes.Mesh:
        return problems.mesh_of(self.settings, self.inputs)

    @property
    def regions(self) -> dict[str, Any]:
        return problems.regions_of(self.settings, self.inputs)

    @property
    def fields(self) -> dict[str, Any]:
        """The [fields] table, with its files read."""
        return problems.with_data(self.settings.fields, "fields", self.inputs)

    def problem(self, mesh: meshes.Mesh | None = None) -> "odes.Problem | SpatialProblem":
        """The problem, on `mesh` in place of the scenario's own if that is given."""
        return self.spatial_problem(mesh) if self.spatial or mesh else self.ode_problem()

    def ode_problem(self) -> odes.Problem:
        if self.spatial:
            raise InputError(
                "mesh: this command takes an ODE, which is a scenario without [mesh]. "
                "On a habitat, try `shoal steady`, `shoal persistence` or `shoal aggregate`."
            )
        names.check_names(self.settings, self.model)
        return problems.ode_problem(self.settings, self.inputs, self.model)

    def spatial_problem(self, mesh: meshes.Mesh | None = None) -> "SpatialProblem":
        names.check_names(self.settings, self.model)
        return problems.spatial_problem(self.settings, self.inputs, self.model, mesh or self.mesh)

    def schedule(self) -> dict[str, Any]:
        """The keywords for `odes.simulate` or `spatial.simulate`."""
        time = self._time()
        if "end" not in time:
            raise InputError("time.end: say how long to run, such as end = 10 under [time].")
        if self.spatial:
            return time | {"engine": self.settings.engine}
        for key in time.keys() - {"end", *ODE_DEFAULTS}:
            if time.pop(key) != SPATIAL_DEFAULTS[key]:
                raise InputError(f"time.{key}: only a run on a [mesh] has this choice. Remove it.")
        return time

    def _time(self) -> dict[str, Any]:
        defaults = SPATIAL_DEFAULTS if self.spatial else ODE_DEFAULTS
        time = {**defaults, **self.settings.time.model_dump(exclude_none=True)}
        if isinstance(time["outputs"], list) and time["outputs"]:
            time.setdefault("end", max(time["outputs"]))
        return time

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with new values, each under a dotted key or the bare name of a parameter."""
        scenario = self
        for text, value in changes.items():
            key = scenario.resolve(text)
            value = value.tolist() if hasattr(value, "tolist") else value
            value = list(value) if isinstance(value, tuple) else value
            if key[-1] in inputs.PATH_KEYS and isinstance(value, str):
                value = self._typed_path(value)
            scenario = replace(scenario, document=assign(scenario._expanded(key), key, value))
        scenario.settings  # noqa: B018  (refuse now what is wrong)
        return scenario

    def resolve(self, text: str) -> Key:
        """The full key: `E` is ("parameters", "E")."""
        key = tuple(part.strip() for part in text.split("."))
        if key[0] in Settings.model_fields:
            return key
        for table in ("parameters", "fields"):
            if lookup(self.document, (table, key[0])) is not None:
                return (table, *key)
        name = plain_name(key[0])
        if "model" not in self.document or name in self._bare_model.parameters:
            return ("parameters", name, *key[1:])
        if name in self._bare_model.states:
            raise InputError(f"{text}: '{name}' is a state. To set its start, use initial.{name}.")
        known = [*self._bare_model.parameters, *self.settings.parameters, *self.settings.fields]
        advice = Settings.advice_on(name)
        if not advice.startswith("It belongs") and (len(key) == 1 or not advice.startswith("Did")):
            advice = suggest(name, dict.fromkeys(known))
        raise InputError(f"{text}: the scenario has no parameter or table '{key[0]}'. {advice}")

    def value(self, text: str) -> Any:
        """The value in force under a key, or None."""
        key = self.resolve(text)
        value = lookup(self._expanded(key), key)
        return lookup(self.resolved(), key) if value is None else value

    @property
    def _bare_model(self) -> odes.Model:
        """The model, even while a later change has yet to mend another table."""
        return names.model_of(validated(Settings, {"model": self.document["model"]}))

    def _expanded(self, key: Key) -> Mapping[str, Any]:
        """The document made ready for a value under the key.

        What it leaves unsaid there is written out, and another kind of habitat gives way.
        """
        document = self.document
        outer = lookup(document, key[:1])
        if key[0] == "mesh" and key[-1] in KINDS and isinstance(outer, dict):
            return {**document, "mesh": for_kind(outer, key[-1])}
        if key[0] == "diffusion" and len(key) > 1 and not isinstance(outer, dict | None):
            return {**document, "diffusion": dict.fromkeys(self._bare_model.states, outer)}
        if key[0] in ("parameters", "initial") and len(key) > 2 and "model" in document:
            preset = getattr(self._bare_model.preset(document.get("preset")), key[0])
            if lookup(document, key[:2]) is None and key[1] in preset and key[2] != "file":
                return assign(document, key[:2], preset[key[1]])
        return document

    def _typed_path(self, name: str) -> str:
        """A path on the command line may also be relative to where it was typed."""
        here = os.path.isfile(name) and not os.path.isfile(self.directory / name)  # noqa: PTH113
        return str(Path(name).absolute()) if here else name

    def resolved(self) -> dict[str, Any]:
        """The document with the preset's values and the defaults filled in."""
        document = {"format": FORMAT, **self.document, "time": self._time()}
        if self.spatial:
            document["engine"] = self.settings.engine
        if self.settings.model is not None:
            preset = self.model.preset(self.settings.preset)
            for table in ("parameters", "initial"):
                given = {plain_name(k): v for k, v in getattr(self.settings, table).items()}
                document[table] = {**getattr(preset, table), **given}
        return document

    @cached_property
    def inputs(self) -> dict[str, Path]:
        """Each file that the document names, and where it is."""
        return {
            name: self.moved.get(name) or inputs.locate(name, self.directory, key)
            for key, name in inputs.named_files(self.document)
        }

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of every input file."""
        return {
            name.removesuffix(path.suffix) + part.suffix: inputs.digest(part)
            for name, path in self.inputs.items()
            for part in inputs.parts(path)
        }

    def pack(self) -> "Packed":
        files = {
            name: {part.name: part.read_bytes() for part in inputs.parts(path)}
            for name, path in self.inputs.items()
        }
        return Packed(self.document, self.name, files, uuid.uuid4().hex)


@dataclass(frozen=True, eq=False)
class Packed:
    """A scenario with the contents of its files, for a process that cannot see them."""

    document: Mapping[str, Any]
    name: str
    files: Mapping[str, Mapping[str, bytes]]  # for each input, its file and then any companions
    token: str

    def unpack(self) -> Scenario:
        """The files are written once in each process, so that its mesh is built once."""
        if self.token not in _unpacked:
            directory = Path(tempfile.mkdtemp(prefix="shoal-")) if self.files else Path()
            if self.files:
                atexit.register(shutil.rmtree, directory, ignore_errors=True)
            moved: dict[str, Path] = {}
            for index, (name, parts) in enumerate(self.files.items()):
                (directory / str(index)).mkdir()
                for part, content in parts.items():
                    path = directory / str(index) / Path(part).name
                    path.write_bytes(content)
                    moved.setdefault(name, path)
            _unpacked[self.token] = Scenario(self.document, self.name, directory, moved)
        return _unpacked[self.token]


_unpacked: dict[str, Scenario] = {}
