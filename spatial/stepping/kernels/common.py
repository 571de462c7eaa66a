"""How kernels are compiled."""

from typing import Any

import numpy as np
from numba import carray, njit, types
from numba.core import cgutils
from numba.extending import intrinsic

Array = np.ndarray

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
# The loops allocate nothing, and counting references to their arrays would cost more than they do.
inline = njit(forceinline=True, _nrt=False, **_OPTIONS)
loop = njit(cache=True, nogil=True, _nrt=False, **_OPTIONS)
threaded = njit(
    cache=True,
    nogil=True,
    parallel={"numpy": False, "setitem": False, "fusion": False, "comprehension": False},
    **_OPTIONS,
)


@intrinsic(prefer_literal=True)
def _reserve(context: Any, size: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, target.get_data_type(types.float64), size.literal_value)

    return types.CPointer(types.float64)(size), generate


@njit(inline="always")
def scratch(size: int) -> Array:
    """An array of a constant size on the stack. A small one ends up in registers."""
    values = carray(_reserve(size), size)
    for index in range(size):
        values[index] = 0.0
    return values
