"""Whatever a file holds, a reader gives a sound result or our own error."""

import json
from contextlib import suppress

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meshes
from meshes.text import decode

pytestmark = pytest.mark.filterwarnings("ignore")

BOX = meshes.box([(0, 1), (0, 1)], 2)
WORDS = [
    b"",
    b"-1",
    b"0",
    b"nan",
    b"1e308",
    b"99999999999",
    b"\n",
    b",",
    b'"',
    b"\xff",
    b"[",
    b"null",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 8), st.sampled_from(WORDS) | st.binary(max_size=4)),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module")
def samples(tmp_path_factory, squares):
    folder = tmp_path_factory.mktemp("samples")
    points, _, triangles = squares(2)
    mesh = meshio.Mesh(np.c_[points, np.zeros(9)], [("triangle", triangles)])
    for name, kind in ("2.msh", "gmsh22"), ("4.msh", "gmsh"), (".vtu", "vtu"):
        meshio.write(folder / f"text{name}", mesh, kind, binary=False)
        meshio.write(folder / f"binary{name}", mesh, kind, binary=True)
    np.savez(folder / "a.npz", lon=[1, 2], lat=[3, 4], depth=np.ones((2, 2)))
    (folder / "a.csv").write_text("x,y,t,v\n0,0,0,1\n1,0,0,2.5\n0,1,0,3\n1,1,1,4\n")
    lake = {"type": "Polygon", "coordinates": [[[0, 0], [0.5, 0], [0.5, 0.5], [0, 0]]]}
    (folder / "a.geojson").write_text(json.dumps({"type": "Feature", "geometry": lake}))
    return folder


def check(path):
    with suppress(meshes.MeshError):
        if path.suffix == ".csv":
            assert np.isfinite(meshes.read_field(path).sample(BOX)[1]).all()
            return
        readers = {".npz": meshes.bathymetry, ".geojson": lambda path: meshes.outline(path, 500)}
        mesh = readers.get(path.suffix, meshes.read)(path)
        assert np.isfinite(mesh.faces.weights).all() and (mesh.volumes > 0).all()


NAMES = [form + name for form in ("text", "binary") for name in ("2.msh", "4.msh", ".vtu")]


@pytest.mark.parametrize("name", [*NAMES, "a.npz", "a.csv", "a.geojson"])
@settings(max_examples=60)
@given(edits=EDITS)
def test_damaged_files(name, edits, samples):
    content = (samples / name).read_bytes()
    for where, length, word in edits:
        at = int(where * len(content))
        content = content[:at] + word + content[at + length :]
    (samples / f"damaged {name}").write_bytes(content)
    check(samples / f"damaged {name}")


LEAVES = st.none() | st.floats() | st.integers(-200, 200) | st.text(max_size=2)


@given(
    kind=st.sampled_from(["Polygon", "MultiPolygon", "Feature", "FeatureCollection"]),
    value=st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=4)),
)
def test_any_json(kind, value, samples):
    document = {"type": kind} | dict.fromkeys(["coordinates", "geometry", "features"], value)
    (samples / "any.geojson").write_text(json.dumps(document))
    check(samples / "any.geojson")


@given(
    text=st.text(st.characters(codec="cp1252", exclude_categories=["Cc"])),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_in_any_encoding(text, encoding, ending):
    text = f"a température de {text}\n" + "x" * len(text) * 2
    assert decode(text.replace("\n", ending).encode(encoding)) == text
