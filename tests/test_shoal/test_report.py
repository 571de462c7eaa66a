import base64
import csv
import io
import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import colormaps
from PIL import Image

import meshes
from shoal.formats import to_csv, to_json
from shoal.outcome import Table
from shoal.report import typeset
from shoal.report.film import MAX_FRAMES, film

TITLE = "</title><script>document.title = 'ran'</script> [red]$x_{$ {{ 7*7 }} &amp;"
REGION = "=1+1 <b>$\\oops$"
GROWTH = f"""
title = {json.dumps(TITLE)}
model = "malthus"
[parameters]
r = 0.731
[mesh]
box = [[0, 2], [0, 1]]
cells = [8, 4]
[regions]
{json.dumps(REGION)} = "x < 0.5"
[time]
end = 2
outputs = 5
"""
# Appended to the page: moves the slider, and leaves what it saw in the page for --dump-dom.
PROBE = """<script>
addEventListener("load", async () => {
  const control = document.querySelector("input[type=range]"), seen = [];
  for (const position of [0, 2, 4]) {
    control.value = position;
    control.dispatchEvent(new Event("input"));
    const image = document.querySelector("img.map");
    if (!image.complete) await new Promise((loaded) => (image.onload = loaded));
    const pen = document.createElement("canvas").getContext("2d");
    pen.drawImage(image, 0, 0, 10, 10);
    const colour = [...pen.getImageData(7, 5, 1, 1).data];
    seen.push({ clock: document.querySelector("output").textContent, colour });
  }
  const drawn = [...document.images].every((image) => image.naturalWidth > 0);
  const heading = document.querySelector("h1").textContent;
  document.body.textContent = JSON.stringify({ seen, drawn, heading, title: document.title });
});
</script>"""


def test_users_words_stay_text_everywhere(cli):
    done = cli("run", GROWTH, "--gif", json=False, report=True)
    assert TITLE in done.stdout and REGION in done.stdout
    page = Path("out/scenario/report.html").read_text("utf-8")
    assert "<script>document" not in page and "<b>$" not in page
    assert TITLE in unescape(page) and "0.731" in page
    assert not re.search(r'(src|href)="(?!data:)|url\(|@import', page)
    with Path("out/scenario/accounts.csv").open(encoding="utf-8") as file:
        assert f"'{REGION}" in {row["region"] for row in csv.DictReader(file)}
    assert REGION in meshes.read_series("out/scenario")[0]
    assert Image.open("out/scenario/maps.gif").n_frames == 5
    assert base64.b64encode(Path("out/scenario/series.png").read_bytes()).decode() in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_slider_moves_through_time_on_one_colour_scale(cli, tmp_path):
    cli("run", GROWTH, report=True)
    page = tmp_path / "alone.html"
    page.write_text(Path("out/scenario/report.html").read_text("utf-8") + PROBE, encoding="utf-8")
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
        --disable-background-networking --disable-component-update --virtual-time-budget=5000"""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = ["chromium", *flags.split(), *as_root, f"--user-data-dir={tmp_path}/profile"]
    dom = subprocess.run([*command, page.as_uri()], capture_output=True, text=True, timeout=120)
    shown = json.loads(unescape(re.search("<body>(.*)</body>", dom.stdout, re.DOTALL)[1]))
    assert (shown["title"], shown["heading"], shown["drawn"]) == (TITLE, TITLE, True)
    assert [frame["clock"] for frame in shown["seen"]] == ["t = 0", "t = 1", "t = 2"]
    heights = np.expm1(0.731 * np.arange(3)) / np.expm1(0.731 * 2)
    colours = np.array([frame["colour"] for frame in shown["seen"]])
    assert colours == pytest.approx(255 * colormaps["viridis"](heights), abs=4)


def test_a_warning_reaches_the_terminal_the_json_and_the_report(cli):
    done = cli("run", 'model = "toxic_reserve"\ntime = { end = 0.1 }', report=True)
    (warning,) = done.data["warnings"]
    assert done.stderr.count(warning) == 1
    assert warning in unescape((done.folder / "report.html").read_text("utf-8"))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_long_film_is_thinned_and_a_still_field_is_drawn_once(dimension):
    mesh = meshes.box([(0, 1)] * dimension, cells=[3] * dimension)
    x = mesh.centres[:, 0]
    frames = [{"n": x + time, "K": x, "lost": x * np.nan} for time in range(500)]
    shown = film(mesh, range(500), frames, {name: name for name in frames[0]}, {})
    assert (shown.times[0], shown.times[-1]) == (0, 499)
    assert {panel.name: len(panel.images) for panel in shown.panels} == {"n": MAX_FRAMES, "K": 1}


def test_formulas_are_set_as_print():
    assert typeset.formula("sigma1*x^2 - exp(1e-3*gamma_B)") == (
        "<i>σ</i><sub>1</sub>·<i>x</i><sup>2</sup> − exp(1e-3·<i>γ</i><sub>B</sub>)"
    )


@given(st.text('=+-@\t\r\n", a1', max_size=6), st.floats())
def test_csv_and_json_keep_numbers_and_disarm_text(text, number):
    table = Table("", ["name", "value"], [[text, np.float64(number)]])
    _, (name, value) = csv.reader(io.StringIO(to_csv(table), newline=""))
    assert name in (text, f"'{text}") and not name.lstrip().startswith(tuple("=+-@"))
    expected = number if np.isfinite(number) else None
    assert (float(value) if value else None) == expected
    assert json.loads(to_json({"value": np.array([number])})) == {"value": [expected]}
