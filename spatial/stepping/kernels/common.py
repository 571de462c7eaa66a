"""How kernels are compiled."""

from typing import Any

import numpy as np
from numba import extending, njit, types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

Array = np.ndarray
# Numba's annotations do not know that callers leave out the first argument.
intrinsic: Any = extending.intrinsic

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
}
# The loops allocate nothing, and counting references to their arrays would cost more than they do.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}
inline = njit(forceinline=True, **_INNER)
loop = njit(**_INNER)


def kernel(threaded: bool) -> Any:
    """Threads take longer to compile than the loops do, so a small mesh goes without."""
    only_prange: Any = dict.fromkeys(("numpy", "setitem", "fusion", "comprehension"), False)
    return njit(cache=True, nogil=True, parallel=threaded and only_prange, **_OPTIONS)


@intrinsic(prefer_literal=True)
def scratch(context: Any, size: Any) -> Any:
    """An array of zeros, of a constant size, on the stack. A small one ends up in registers."""
    kind = types.Array(types.float64, 1, "C")

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count, step = (target.get_constant(types.intp, n) for n in (size.literal_value, 8))
        data = cgutils.alloca_once(builder, target.get_data_type(kind.dtype), size.literal_value)
        cgutils.memset(builder, data, builder.mul(count, step), 0)
        array = target.make_array(kind)(target, builder)
        populate_array(array, data, [count], [step], step, meminfo=None)
        return array._getvalue()

    return kind(size), generate
