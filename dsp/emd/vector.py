"""A SIMD vector type for numba, so that a kernel reads like scalar code and runs one member per lane.

A row of a float32 array `[sample, LANES]` is one vector. LLVM splits it over as many registers as the
CPU needs, so the same code serves AVX-512, AVX2, SSE and NEON. A float64 array has one lane.

Vectors take `+ - * /`, `< >` and `abs`, with other vectors or with numbers; masks take `& | ~`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16

# What a kernel's variables are to a type checker: they exist only in compiled code.
Vector = Any
Mask = Any

_ELEMENTS = {"f32": ir.FloatType(), "f64": ir.DoubleType(), "i1": ir.IntType(1)}


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: str, lanes: int) -> None:
        self.element = element
        self.lanes = lanes
        super().__init__(name=f"v{lanes}{element}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.element], self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(function)
    return compiled


def _row_type(array: Any) -> VectorType:
    return VectorType("f32", LANES) if array.dtype == types.float32 else VectorType("f64", 1)


def _widest(*operands: Any) -> VectorType:
    return next(operand for operand in operands if isinstance(operand, VectorType))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    if isinstance(given, VectorType):
        return value
    scalar = context.cast(builder, value, given, types.float32 if wanted.element == "f32" else types.float64)
    first = builder.insert_element(ir.Constant(wanted.llvm, None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, first, ir.Constant(ir.VectorType(ir.IntType(32), wanted.lanes), None)
    )


def _operands(context: Any, builder: Any, given: Any, values: Any) -> list[Any]:
    wanted = _widest(*given)
    return [_broadcast(context, builder, *pair, wanted) for pair in zip(values, given, strict=True)]


def _call(builder: Any, name: str, vector: VectorType, values: Any) -> Any:
    shape = ir.FunctionType(vector.llvm, [vector.llvm] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.{vector}"), values
    )


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    vector = _row_type(signature.args[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, builder.sdiv(array.nitems, row.type(vector.lanes)))
    first = builder.gep(array.data, [builder.mul(row, row.type(vector.lanes))])
    return builder.bitcast(first, vector.llvm.as_pointer())


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            _row_pointer(context, builder, signature, values), align=4, typ=_row_type(array).llvm
        )

    return (_row_type(array)(array, row), generate) if array.layout == "C" else None


@_intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Overwrite row `row` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=4)

    return (types.void(array, row, vector), generate) if array.layout == "C" else None


@_intrinsic
def splat(_: Any, array: Any, number: Any) -> Any:
    """`number` in every lane of a vector like the rows of `array`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(context, builder, values[1], number, signature.return_type)

    return _row_type(array)(array, number), generate


@_intrinsic
def select(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, `yes` where `mask` is set and `no` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, signature.args[1:], values[1:]))

    return _widest(yes, no)(mask, yes, no), generate


@_intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, in one instruction where the CPU has it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature.args, values)
        return _call(builder, "fmuladd", signature.return_type, operands)

    return _widest(a, b, c)(a, b, c), generate


@_intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Whether `mask` is set in some lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), generate


@_intrinsic
def lane_bits(_: Any, mask: Any) -> Any:
    """`mask` as an integer with a bit for each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), generate


@_intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum of all lanes, added pairwise in an order that is the same on every CPU."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        half = vector.lanes // 2
        while half:
            order = [(lane + half) % vector.lanes for lane in range(vector.lanes)]
            turned = builder.shuffle_vector(total, total, ir.VectorType(ir.IntType(32), vector.lanes)(order))
            total = builder.fadd(total, turned)
            half = half // 2
        return builder.extract_element(total, ir.IntType(32)(0))

    return (types.float32 if vector.element == "f32" else types.float64)(vector), generate


@_intrinsic
def align_stack(_: Any) -> Any:
    """Keep the calling kernel's spilled vectors from straddling cache lines and pages.

    LLVM aligns a stack frame only for a variable that needs it, so this makes one that it cannot remove.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        slot = cgutils.alloca_once(builder, ir.IntType(8))
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)

    return types.void(), generate


def _define(function: Any, arity: int, emit: Callable[..., Any], *, compares: bool = False) -> None:
    """Give a Python operator its meaning on vectors. Lowering it in place keeps compiling quick."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, operands: Any, _: Any) -> Any:
            if not any(isinstance(operand, VectorType) for operand in operands):
                return None
            vector = _widest(*operands)
            return (VectorType("i1", vector.lanes) if compares else vector)(*operands)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    infer_global(function)(Template)
    mixed = [(VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)]
    for operands in mixed if arity == 2 else [(VectorType,)]:
        lower_builtin(function, *operands)(generate)


def _absolute(builder: Any, value: Any) -> Any:
    element = "f32" if value.type.element == ir.FloatType() else "f64"
    return _call(builder, "fabs", VectorType(element, value.type.count), [value])


_define(operator.add, 2, ir.IRBuilder.fadd)
_define(operator.sub, 2, ir.IRBuilder.fsub)
_define(operator.mul, 2, ir.IRBuilder.fmul)
_define(operator.truediv, 2, ir.IRBuilder.fdiv)
_define(operator.and_, 2, ir.IRBuilder.and_)
_define(operator.or_, 2, ir.IRBuilder.or_)
_define(operator.lt, 2, lambda builder, a, b: builder.fcmp_ordered("<", a, b), compares=True)
_define(operator.gt, 2, lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True)
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(operator.invert, 1, lambda builder, a: builder.xor(a, a.type([1] * a.type.count)))
_define(abs, 1, _absolute)
