"""What the boards' TFLite Micro library can run. It is a snapshot of January 2023."""

from collections.abc import Iterable

from myolite.tflite.graph import Graph, Op

LIBRARY = "Chirale_TensorFLowLite 2.0.0"

_BUILTIN = """
    ABS ADD ADD_N ARG_MAX ARG_MIN ASSIGN_VARIABLE AVERAGE_POOL_2D BATCH_TO_SPACE_ND BROADCAST_ARGS
    BROADCAST_TO CALL_ONCE CAST CEIL CONCATENATION CONV_2D COS CUMSUM DEPTH_TO_SPACE
    DEPTHWISE_CONV_2D DEQUANTIZE DIV ELU EQUAL EXP EXPAND_DIMS FILL FLOOR FLOOR_DIV FLOOR_MOD
    FULLY_CONNECTED GATHER GATHER_ND GREATER GREATER_EQUAL HARD_SWISH IF L2_NORMALIZATION
    L2_POOL_2D LEAKY_RELU LESS LESS_EQUAL LOG LOGICAL_AND LOGICAL_NOT LOGICAL_OR LOGISTIC
    LOG_SOFTMAX MAXIMUM MAX_POOL_2D MEAN MINIMUM MIRROR_PAD MUL NEG NOT_EQUAL PACK PAD PADV2 PRELU
    QUANTIZE READ_VARIABLE REDUCE_MAX RELU RELU6 RESHAPE RESIZE_BILINEAR RESIZE_NEAREST_NEIGHBOR
    ROUND RSQRT SELECT_V2 SHAPE SIN SLICE SOFTMAX SPACE_TO_BATCH_ND SPACE_TO_DEPTH SPLIT SPLIT_V
    SQRT SQUARE SQUARED_DIFFERENCE SQUEEZE STRIDED_SLICE SUB SUM SVDF TANH TRANSPOSE
    TRANSPOSE_CONV UNIDIRECTIONAL_SEQUENCE_LSTM UNPACK VAR_HANDLE WHILE ZEROS_LIKE
"""
BUILTIN_OPERATORS = frozenset(_BUILTIN.split())

# The resolver's methods are the operators' names in camel case, but for these.
_IRREGULAR_METHODS = {
    "CUMSUM": "AddCumSum",
    "PADV2": "AddPadV2",
    "UNIDIRECTIONAL_SEQUENCE_LSTM": "AddUnidirectionalSequenceLSTM",
}
_CUSTOM_METHODS = {
    "CIRCULAR_BUFFER": "AddCircularBuffer",
    "TFLite_Detection_PostProcess": "AddDetectionPostprocess",
}

# Registering one of these in place of the general kernel leaves the other types out of flash.
_INT8_KERNELS = "ADD AVERAGE_POOL_2D CONV_2D DEPTHWISE_CONV_2D FULLY_CONNECTED MAX_POOL_2D SOFTMAX"

_FLOAT_ONLY = "CEIL COS EXP FLOOR FLOOR_DIV FLOOR_MOD L2_POOL_2D LOG NEG ROUND SIN SQRT SQUARE"
FLOAT_ONLY_OPERATORS = frozenset(_FLOAT_ONLY.split())


def resolver_method(op: Op) -> str | None:
    """The method of MicroMutableOpResolver that adds the operator; None if the library lacks it."""
    if op.custom:
        return _CUSTOM_METHODS.get(op.kind)
    if op.kind not in BUILTIN_OPERATORS:
        return None
    return _IRREGULAR_METHODS.get(op.kind, "Add" + op.kind.title().replace("_", ""))


def int8_registration(ops: Iterable[Op], kind: str) -> str:
    """C++ for the int8-only kernel of `kind`, if there is one and it serves all of `ops`."""
    tensors = [t for op in ops if op.kind == kind for t in (*op.inputs[:2], *op.outputs) if t]
    serves = kind in _INT8_KERNELS.split() and all(tensor.dtype == "int8" for tensor in tensors)
    return f"tflite::Register_{kind}_INT8()" if serves else ""


def all_ops(graph: Graph) -> tuple[Op, ...]:
    return graph.ops + graph.other_ops
