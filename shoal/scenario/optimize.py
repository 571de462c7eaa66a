"""The [optimize] table."""

from typing import Annotated, Literal

from pydantic import Field

from shoal.scenario.section import Number, Positive, Section

Bound = Annotated[float, Field(strict=True)]  # may be infinite


class Optimize(Section):
    objective: str | None = None
    sense: Literal["max", "min"] = "max"
    controls: dict[str, tuple[Bound, Bound]] = {}
    discount: Number = 0.0
    horizon: Positive | None = None
    floor: dict[str, Bound] = {}
    final_floor: dict[str, Bound] = {}
    tolerance: Positive = 1e-4
    effort_cap: Number | None = None
    closed_share: Number | None = None
