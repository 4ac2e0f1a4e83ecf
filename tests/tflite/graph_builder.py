"""Builds int8 .tflite files directly, so that tests need no TensorFlow and can be unreasonable."""

import math

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from myolite.tflite.interpreter import run_int8


def _options(kind, **fields):
    options = getattr(schema, f"{kind}T")()
    for name, value in fields.items():
        assert hasattr(options, name), name
        setattr(options, name, value)
    return getattr(schema.BuiltinOptions, kind), options


def _outputs(size, kernel, stride, dilation, padding):
    return -(-(size if padding == "SAME" else size - (kernel - 1) * dilation) // stride)


class Chain:
    """Each method adds an operator that takes the last one's output.

    Output scales are chosen so that values spread over the int8 range, as after calibration:
    a graph whose outputs all saturate would agree with anything.
    """

    def __init__(self, shape, seed=0, zero=0, scale=1 / 32, dtype="INT8"):
        self.rng = np.random.default_rng(seed)
        self.lowest_weight = -128 if seed % 3 == 2 else -127  # the converter never gives -128
        self.model = schema.ModelT()
        self.model.version = 3
        self.model.buffers, self.model.operatorCodes = [schema.BufferT()], []
        self.graph = schema.SubGraphT()
        self.graph.tensors, self.graph.operators = [], []
        self.model.subgraphs = [self.graph]
        self.shape, self.scale, self.zero, self.dtype = tuple(shape), scale, zero, dtype
        self.last = self._tensor(shape, dtype, [scale], zero)
        self.graph.inputs = [self.last]

    def _tensor(self, shape, dtype, scales=(), zero=0, data=None):
        tensor = schema.TensorT()
        tensor.shape, tensor.type = [int(n) for n in shape], getattr(schema.TensorType, dtype)
        tensor.name = f"t{len(self.graph.tensors)}"
        if len(scales) and dtype != "FLOAT32":
            tensor.quantization = schema.QuantizationParametersT()
            tensor.quantization.scale = np.array(scales, np.float32)
            tensor.quantization.zeroPoint = np.full(len(scales), zero, np.int64)
        if data is not None:
            tensor.buffer = len(self.model.buffers)
            self.model.buffers.append(schema.BufferT())
            self.model.buffers[-1].data = np.frombuffer(data.tobytes(), np.uint8)
        self.graph.tensors.append(tensor)
        return len(self.graph.tensors) - 1

    def add(self, kind, shape=None, scale=None, zero=None, constants=(), options=(0, None)):
        self.shape = tuple(shape or self.shape)
        self.scale = float(np.float32(scale or self.scale))
        self.zero = self.zero if zero is None else int(zero)
        code = schema.OperatorCodeT()
        code.builtinCode = getattr(schema.BuiltinOperator, kind)
        code.deprecatedBuiltinCode = min(code.builtinCode, 127)
        op = schema.OperatorT()
        op.opcodeIndex, op.inputs = len(self.model.operatorCodes), [self.last, *constants]
        op.builtinOptionsType, op.builtinOptions = options
        self.last = self._tensor(self.shape, self.dtype, [self.scale], self.zero)
        op.outputs = [self.last]
        self.model.operatorCodes.append(code)
        self.graph.operators.append(op)
        return self

    def _statistics(self):
        """The mean of each channel of the last output, and the deviation about it, on noise."""
        if not self.graph.operators or self.dtype != "INT8":
            return np.array([-self.zero]), 74.0
        shape = (16, *self.graph.tensors[0].shape)
        codes = run_int8(self.bytes(), self.rng.integers(-128, 128, shape, np.int8))
        values = codes.reshape(-1, self.shape[-1]).astype(float) - self.zero
        return values.mean(axis=0), max(values.std(axis=0).mean(), 1.0)

    def _weighted(
        self, shape, activation, per_channel, zeros=0.0, bias=True, factors=None, zero=None
    ):
        """`factors`: what each filter's sum is multiplied by, in place of a likely number."""
        filters, depth = shape[0], math.prod(shape[1:])
        weights = self.rng.integers(self.lowest_weight, 128, shape) * (
            self.rng.random(shape) >= zeros
        )
        means, deviation = self._statistics()
        spread = 74 * deviation * math.sqrt(max(depth * (1 - zeros), 1))
        if factors is None:
            factors = 70 / spread * self.rng.uniform(0.5, 1.5, filters if per_channel else 1)
        else:  # weights and biases as small as the largest factor needs
            weights = np.sign(weights) if max(factors) > 0.1 else weights
            spread = min(60 / max(factors), 2**29)
        scale = float(np.float32(self.rng.uniform(0.02, 0.1)))
        scales = np.array(factors) * scale / self.scale
        typical = weights.reshape(filters, -1) @ np.resize(means, depth)
        biases = (self.rng.normal(0, spread / 2, filters) - typical).astype(np.int32)
        constants = [self._tensor(shape, "INT8", scales, data=weights.astype(np.int8))]
        if bias:
            constants.append(self._tensor([filters], "INT32", scales * self.scale, data=biases))
        if zero is None:
            zero = -128 if activation == "RELU" else self.rng.integers(-40, 40)
        return {"scale": scale, "zero": zero, "constants": constants}

    def _swept(self, kernel, stride, dilation, padding, channels):
        axes = zip(self.shape[1:3], kernel, stride, dilation, strict=True)
        return (1, *(_outputs(*axis, padding) for axis in axes), channels)

    def conv(
        self, filters, kernel, stride=1, dilation=1, padding="VALID", activation="RELU", **more
    ):
        kernel, stride, dilation = (_pair(value) for value in (kernel, stride, dilation))
        options = _options(
            "Conv2DOptions",
            padding=getattr(schema.Padding, padding),
            strideH=stride[0],
            strideW=stride[1],
            dilationHFactor=dilation[0],
            dilationWFactor=dilation[1],
            fusedActivationFunction=getattr(schema.ActivationFunctionType, activation),
        )
        weighted = self._weighted((filters, *kernel, self.shape[3]), activation, True, **more)
        shape = self._swept(kernel, stride, dilation, padding, filters)
        return self.add("CONV_2D", shape, options=options, **weighted)

    def dense(self, outputs, activation="NONE", per_channel=False, by_column=False, **more):
        inputs = self.shape[-1] if by_column else math.prod(self.shape)
        options = _options(
            "FullyConnectedOptions",
            fusedActivationFunction=getattr(schema.ActivationFunctionType, activation),
            keepNumDims=by_column,
        )
        weighted = self._weighted((outputs, inputs), activation, per_channel, **more)
        shape = (*self.shape[:-1], outputs) if by_column else (1, outputs)
        return self.add("FULLY_CONNECTED", shape, options=options, **weighted)

    def pool(self, kind, kernel=None, stride=None, padding="VALID", activation="NONE"):
        kernel = _pair(kernel or self.shape[2])
        stride = _pair(stride or kernel)
        options = _options(
            "Pool2DOptions",
            padding=getattr(schema.Padding, padding),
            strideH=stride[0],
            strideW=stride[1],
            filterHeight=kernel[0],
            filterWidth=kernel[1],
            fusedActivationFunction=getattr(schema.ActivationFunctionType, activation),
        )
        shape = self._swept(kernel, stride, (1, 1), padding, self.shape[3])
        return self.add(f"{kind}_POOL_2D", shape, options=options)

    def set_weights(self, weights, biases):
        """Overwrite the last operator's constants."""
        constants = self.graph.operators[-1].inputs[1:]
        for index, data in zip(constants, (np.int8(weights), np.int32(biases)), strict=True):
            buffer = self.model.buffers[self.graph.tensors[index].buffer]
            buffer.data = np.frombuffer(data.tobytes(), np.uint8)
        return self

    def is_constant(self):
        noise = self.rng.integers(-128, 128, (8, *self.graph.tensors[0].shape), np.int8)
        return len(np.unique(run_int8(self.bytes(), noise), axis=0)) < 4

    def reshape(self, *shape):
        constant = self._tensor([len(shape)], "INT32", data=np.array(shape, np.int32))
        return self.add("RESHAPE", shape, constants=[constant])

    def softmax(self, beta=1.0):
        options = _options("SoftmaxOptions", beta=beta)
        return self.add("SOFTMAX", scale=1 / 256, zero=-128, options=options)

    def tanh(self):
        return self.add("TANH", scale=1 / 128, zero=0)

    def logistic(self):
        return self.add("LOGISTIC", scale=1 / 256, zero=-128)

    def bytes(self):
        self.graph.outputs = [self.last]
        builder = flatbuffers.Builder()
        builder.Finish(self.model.Pack(builder), file_identifier=b"TFL3")
        return bytes(builder.Output())


def _pair(value):
    return value if isinstance(value, tuple) else (1, int(value))


def waveform_network():
    """Shaped like the default model for two channels. It streams with a hop of 16."""
    chain = Chain((1, 1, 150, 2)).conv(16, 8, 2).conv(24, 4, 4).conv(32, 2, 2)
    return chain.pool("AVERAGE").dense(6).softmax()


def reddy_network(zeros=0.8):
    chain = Chain((1, 1, 2496, 1))
    for filters in (2, 4, 8, 16, 32, 64):
        chain.conv(filters, 1, padding="SAME").pool("MAX", 2, padding="SAME")
    chain.reshape(1, 2496).dense(156, "RELU", zeros=zeros).dense(18, "RELU", zeros=zeros)
    return chain.dense(6, zeros=zeros).softmax()
