"""`shoal mesh`: look at a habitat before running anything on it."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import meshes
from meshes import archive
from meshes.plot.preview import preview
from meshes.polygon_files import SUFFIXES as POLYGON_SUFFIXES
from meshes.quality import Quality, describe_measure, islands, quality
from meshes.raster_files import SUFFIXES as RASTER_SUFFIXES
from shoal.folder import RunFolder
from shoal.outcome import Maps, Outcome, Table
from shoal.scenario import Scenario

_CELLS_ACROSS = 50  # for an outline that is given no size


def load(source: str, changes: dict[str, object]) -> Scenario:
    """A scenario, or a bare outline, raster or mesh file."""
    path = Path(source)
    suffix = path.suffix.lower()
    if suffix in ("", ".toml"):
        return Scenario.load(source, changes)
    habitat: dict[str, Any] = {"file": source}
    if suffix in POLYGON_SUFFIXES:
        options: Any = {key: changes.get(f"mesh.{key}") for key in ("feature", "crs")}
        shape = meshes.read_shape(path, **options)
        size = np.sqrt(shape.in_plane(shape.projection())[0].area) / _CELLS_ACROSS
        habitat = {"outline": source, "size": float(f"{size:.1g}")}
    elif suffix in RASTER_SUFFIXES and not archive.holds_mesh(path):
        habitat = {"bathymetry": source}
    return Scenario({"mesh": habitat}, name=path.stem).with_changes(changes)


def execute(
    scenario: Scenario,
    folder: RunFolder,
    save: Annotated[
        Path | None,
        typer.Option(help="Also save it here: whole as .npz, or as .vtu for other programs."),
    ] = None,
) -> Outcome:
    """Preview a habitat and its regions, report its quality, and save it.

    SCENARIO may also be an outline, a raster or a mesh file.
    """
    mesh = scenario.mesh
    regions = _regions(scenario)
    if save:
        meshes.save(mesh, save)
    meshes.save(mesh, folder.file("mesh.vtu"))
    meshes.save(mesh, folder.file("mesh.npz"))
    figures = quality(mesh)
    measures = {name: float(shares @ mesh.volumes) for name, shares in regions.items()}
    groups = {name: float(shares @ mesh.volumes) for name, shares in mesh.groups.items()}
    shores = {name: float(mesh.shore.areas[at].sum()) for name, at in mesh.shore.groups.items()}
    data = {
        "dimension": mesh.dimension,
        "cells": mesh.size,
        "elements": {kind: len(block) for kind, block in mesh.cells.blocks.items()},
        "measure": mesh.measure,
        "bodies": int(mesh.bodies.max()) + 1,
        "islands": islands(mesh),
        "projection": mesh.projection and mesh.projection.definition,
        "quality": asdict(figures),
        "regions": measures,
        "groups": groups,
        "boundaries": shores,
        "fields": list(mesh.fields),
        "notes": mesh.notes,
    }
    rows = [
        (name, measure, measure / mesh.measure) for name, measure in (groups | measures).items()
    ]
    tables = [
        Table("Regions and groups", ["name", "measure", "share"], rows),
        Table("Boundaries", ["name", "measure"], list(shores.items())),
    ]
    fields = {name: values for name, values in mesh.fields.items() if name not in ("lon", "lat")}
    return Outcome(
        data,
        summary=[_overview(mesh, data), *_verdict(figures), *mesh.notes],
        tables=[table for table in tables if table.rows],
        figures={"mesh": preview(mesh, regions)},
        maps=Maps(mesh, fields or {"cell size": mesh.volumes}, regions),
    )


def _regions(scenario: Scenario) -> dict[str, np.ndarray]:
    """A region's formula may use fields and parameters, but a preview needs no model."""
    from spatial.scope import Scope

    if scenario.settings.model is not None:
        return scenario.spatial_problem().shares
    scope = Scope(scenario.mesh, {}, scenario.fields, scenario.regions)
    return {name: scope.region(name).shares for name in scope.regions}


def _overview(mesh: meshes.Mesh, data: Mapping[str, Any]) -> str:
    holes = "" if data["islands"] is None else f" Islands: {data['islands']:,}."
    return (
        f"{describe_measure(mesh).capitalize()} in {mesh.size:,} control volumes. "
        f"Separate bodies of water: {data['bodies']:,}.{holes}"
    )


def _verdict(figures: Quality) -> list[str]:
    lines = []
    if figures.median_spacing is not None:
        lines.append(
            f"Spacing runs from {figures.min_spacing:.3g} to {figures.max_spacing:.3g}, "
            f"with a median of {figures.median_spacing:.3g}."
        )
    if figures.min_angle is not None:
        lines.append(f"Angles run from {figures.min_angle:.1f}° to {figures.max_angle:.1f}°.")
    return lines
