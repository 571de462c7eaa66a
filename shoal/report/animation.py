"""Maps through time as a GIF."""

import io
from collections.abc import Mapping, Sequence

import numpy as np

import meshes
from shoal.report.film import Frames, chosen_frames, ranges

MAX_FRAMES = 100
MAX_PANELS = 4
MILLISECONDS_A_FRAME = 150


def gif(
    mesh: meshes.Mesh,
    times: Sequence[float],
    frames: Frames,
    names: Sequence[str],
    regions: Mapping[str, np.ndarray],
) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    indices = chosen_frames(len(times), MAX_FRAMES)
    limits, names = ranges(frames, indices), names[:MAX_PANELS]
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(4.6 * columns, 3.6 * rows + 0.3), dpi=100, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    first = frames[0]
    updates = {
        name: meshes.plot.draw(
            figure.add_subplot(rows, columns, place),
            mesh,
            first[name],
            label=name,
            limits=limits[name],
            regions=regions,
        )
        for place, name in enumerate(names, start=1)
    }
    images = []
    for index in indices:
        frame = frames[index]
        for name, update in updates.items():
            update(frame[name])
        figure.suptitle(f"t = {times[index]:.6g}")
        canvas.draw()
        figure.set_layout_engine("none")  # or the panels would shift as the title changes
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(picture.quantize(method=Image.Quantize.MEDIANCUT))
    content = io.BytesIO()
    images[0].save(
        content,
        "GIF",
        save_all=True,
        append_images=images[1:],
        duration=MILLISECONDS_A_FRAME,
        loop=0,
    )
    return content.getvalue()
