"""The states of one control volume as one value in a vector register.

Numba would leave a loop over two or five states as scalar code. These operations skip all checks of
bounds, and take flat arrays of floats.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from spatial.stepping.kernels.common import Array, inline, intrinsic


class Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes({count})")

    @property
    def vector(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType(), self.count)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def _address(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of the element that the first two arguments, an array and an index, point to."""
    data = target.make_array(signature.args[0])(target, builder, arguments[0]).data
    return builder.gep(data, [target.cast(builder, arguments[1], signature.args[1], types.intp)])


def _repeat(builder: Any, value: Any, kind: Lanes) -> Any:
    vector = ir.Constant(kind.vector, None)
    for lane in range(kind.count):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


@intrinsic
def item(context: Any, array: Any, index: Any) -> Any:
    """array[index], for an index that is not negative."""
    return array.dtype(array, index), lambda *call: call[1].load(_address(*call))


@inline
def span(spans: Array, row: int) -> tuple[int, int, int]:
    """Where the entries of a row's slice start and stop, and what to add to their columns."""
    at = 3 * (row >> 2)
    return item(spans, at), item(spans, at + 1), item(spans, at + 2)


@intrinsic(prefer_literal=True)
def load(context: Any, array: Any, index: Any, width: Any, count: Any) -> Any:
    """`count` lanes from `width` elements, which is either as many, or one to repeat."""
    kind = Lanes(count.literal_value)

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(target, builder, signature, arguments)
        if width.literal_value == 1:
            return _repeat(builder, builder.load(address), kind)
        return builder.load(builder.bitcast(address, kind.vector.as_pointer()), align=8)

    return kind(array, index, width, count), generate


@intrinsic
def store(context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(target, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, value.vector.as_pointer()), align=8)
        return target.get_dummy_value()

    return types.none(array, index, value), generate


@intrinsic(prefer_literal=True)
def repeat(context: Any, value: Any, count: Any) -> Any:
    kind = Lanes(count.literal_value)
    return kind(types.float64, count), lambda _, builder, __, given: _repeat(
        builder, given[0], kind
    )


@intrinsic
def lane(context: Any, value: Any, index: Any) -> Any:
    return types.float64(value, types.intp), lambda _, builder, __, given: builder.extract_element(
        *given
    )


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(context: Any, a: Any, b: Any) -> Any:
        def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=("contract",))

        return a(a, b), generate

    @overload(operation, jit_options={"forceinline": True})
    def on_lanes(a, b):  # type: ignore[no-untyped-def]  # Numba wants the lambda's signature.
        return (lambda a, b: apply(a, b)) if isinstance(a, Lanes) and a == b else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
