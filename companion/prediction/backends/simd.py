"""A numba type for 8 or 16 floats at once.

The networks' loops are too short for LLVM to vectorise well by itself. It lowers these explicit
vectors to AVX on x86 and to NEON on ARM.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

# No sum crosses lanes, so results do not depend on the width.
WIDTH = 16 if binding.get_host_cpu_features().get("avx512f") else 8
PADDING = 16  # sizes that are a multiple of this suit either
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = Lanes()
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]]
    )


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Floats from a flat offset into a contiguous array. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(
            builder.bitcast(_element(context, builder, signature, args), _VECTOR.as_pointer()),
            align=4,
        )

    return (_LANES(array, types.intp), build) if _is_floats(array) else None


@intrinsic
def repeat(_: Any, array: Any, offset: Any) -> Any:
    """The one float at a flat offset, in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load(_element(context, builder, signature, args))
        return _widen(context, builder, value, types.float32)

    return (_LANES(array, types.intp), build) if _is_floats(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_element(context, builder, signature, args), _VECTOR.as_pointer())
        builder.store(args[2], pointer, align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, _LANES), build) if _is_floats(array) else None


@intrinsic
def zeros(_: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR(None)


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = builder.module.declare_intrinsic(f"llvm.sqrt.v{WIDTH}f32", fnty=kind)
        return builder.call(function, args)

    return _LANES(_LANES), build


@intrinsic
def clip(_: Any, lanes: Any, limit: Any) -> Any:
    """Each lane kept within ±limit. NaN stays NaN."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        high = _widen(context, builder, args[1], signature.args[1])
        low = builder.fneg(high)
        value = builder.select(builder.fcmp_ordered(">", args[0], high), high, args[0])
        return builder.select(builder.fcmp_ordered("<", value, low), low, value)

    return _LANES(_LANES, limit), build


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    """Give `symbol` its meaning between lanes, and between lanes and a number."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = (
                _widen(context, builder, *pair) for pair in zip(args, signature.args, strict=True)
            )
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _LANES(left, right), build

    def resolve(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants this signature and the lambda's equal, annotations included.
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None

    overload(symbol)(resolve)


for _symbols, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub,), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _symbol in _symbols:
        _define(_symbol, _instruction)
