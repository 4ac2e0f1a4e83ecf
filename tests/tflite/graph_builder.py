"""Builds int8 .tflite files directly, so that tests need no TensorFlow and can be unreasonable."""

import math
from collections import namedtuple

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from myolite.tflite.graph import read_graph
from myolite.tflite.reference import answers, noisy_inputs


def options_of(kind, **fields):
    options = getattr(schema, f"{kind}T")()
    for name, value in fields.items():
        assert hasattr(options, name), name
        setattr(options, name, value)
    return getattr(schema.BuiltinOptions, kind), options


def _outputs(size, kernel, stride, dilation, padding):
    return -(-(size if padding == "SAME" else size - (kernel - 1) * dilation) // stride)


Mark = namedtuple("Mark", "index shape scale zero dtype")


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
        self.graph.inputs, self.outputs = [self.last], []

    def mark(self):
        """The last output, to come back to or to use as a second input."""
        return Mark(self.last, self.shape, self.scale, self.zero, self.dtype)

    def back_to(self, mark):
        self.last, self.shape, self.scale, self.zero, self.dtype = mark
        return self

    def keep(self):
        """Make the last output one of the model's, whatever follows."""
        self.outputs.append(self.last)
        return self

    def another_input(self, shape, scale, zero):
        self.graph.inputs.append(self._tensor(shape, "INT8", [scale], zero))
        return Mark(self.graph.inputs[-1], shape, scale, zero, "INT8")

    def constant(self, shape, scale=1 / 50, zero=-3):
        data = self.rng.integers(-128, 128, shape, np.int8)
        return Mark(self._tensor(shape, "INT8", [scale], zero, data), shape, scale, zero, "INT8")

    def integers(self, values):
        return self._tensor(np.shape(values), "INT32", data=np.array(values, np.int32))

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

    def add(
        self, kind, shape=None, scale=None, zero=None, constants=(), options=(0, None), dtype=""
    ):
        self.dtype = dtype or self.dtype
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
        values = self._on_noise(16).reshape(-1, self.shape[-1]).astype(float) - self.zero
        return values.mean(axis=0), max(values.std(axis=0).mean(), 1.0)

    def _on_noise(self, count):
        model = self.bytes([self.last])
        graph = read_graph(model)
        inputs = noisy_inputs(graph, range(0, 12 * count, 12))  # these seeds give white noise
        return answers(model, inputs, keeps_state=False)[0]

    def _weighted(
        self,
        shape,
        activation,
        per_channel,
        zeros=0.0,
        bias=True,
        factors=None,
        zero=None,
        depthwise=False,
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
        if depthwise:
            typical = weights.sum(axis=(1, 2, 3)) * np.repeat(
                np.resize(means, self.shape[3]), filters // self.shape[3]
            )
            weights = weights.transpose(3, 1, 2, 0)
        biases = (self.rng.normal(0, spread / 2, filters) - typical).astype(np.int32)
        constants = [self._tensor(weights.shape, "INT8", scales, data=weights.astype(np.int8))]
        if self.graph.tensors[-1].quantization:
            self.graph.tensors[-1].quantization.quantizedDimension = 3 * depthwise
        if bias:
            constants.append(self._tensor([filters], "INT32", scales * self.scale, data=biases))
        if zero is None:
            zero = -128 if activation == "RELU" else self.rng.integers(-40, 40)
        return {"scale": scale, "zero": zero, "constants": constants}

    def _swept(self, kernel, stride, dilation, padding, channels):
        axes = zip(self.shape[1:3], kernel, stride, dilation, strict=True)
        return (self.shape[0], *(_outputs(*axis, padding) for axis in axes), channels)

    def conv(
        self, filters, kernel, stride=1, dilation=1, padding="VALID", activation="RELU", **more
    ):
        kernel, stride, dilation = (_pair(value) for value in (kernel, stride, dilation))
        depthwise = more.get("depthwise", False)
        options = options_of(
            "DepthwiseConv2DOptions" if depthwise else "Conv2DOptions",
            **({"depthMultiplier": filters // self.shape[3]} if depthwise else {}),
            padding=getattr(schema.Padding, padding),
            strideH=stride[0],
            strideW=stride[1],
            dilationHFactor=dilation[0],
            dilationWFactor=dilation[1],
            fusedActivationFunction=getattr(schema.ActivationFunctionType, activation),
        )
        weighted = self._weighted(
            (filters, *kernel, 1 if depthwise else self.shape[3]), activation, True, **more
        )
        shape = self._swept(kernel, stride, dilation, padding, filters)
        return self.add("DEPTHWISE_" * depthwise + "CONV_2D", shape, options=options, **weighted)

    def depthwise(self, kernel, *settings, multiplier=1, **more):
        return self.conv(multiplier * self.shape[3], kernel, *settings, depthwise=True, **more)

    def through_batches(self, dilation, paddings, layer, true_batch=True):
        """`layer(chain)`, on a sequence, dilated as the converter does it for Conv1D."""
        _, length, channels = self.shape
        rounding = -(length + sum(paddings)) % dilation
        part, batch = (length + sum(paddings) + rounding) // dilation, dilation if true_batch else 1
        blocks, margins = self.integers([dilation]), [paddings[0], paddings[1] + rounding]
        self.add(
            "SPACE_TO_BATCH_ND",
            (batch, part, channels),
            constants=[blocks, self.integers([margins])],
        )
        self.add("EXPAND_DIMS", (batch, 1, part, channels), constants=[self.integers(1)])
        self._statistics = lambda: (np.array([0]), 50.0)  # half a pair cannot run
        layer(self).reshape(batch, *self.shape[2:])
        del self._statistics
        shape = (1, dilation * self.shape[1] - rounding, self.shape[2])
        return self.add(
            "BATCH_TO_SPACE_ND", shape, constants=[blocks, self.integers([[0, rounding]])]
        )

    def combine(self, kind, other, activation="NONE"):
        """ADD, SUB, MUL, MAXIMUM or MINIMUM."""
        shape = np.broadcast_shapes(self.shape, other.shape)
        if kind in ("MAXIMUM", "MINIMUM"):
            return self.add(kind, shape, constants=[other.index])
        fused = getattr(schema.ActivationFunctionType, activation)
        options = options_of(f"{kind.title()}Options", fusedActivationFunction=fused)
        scale = 90 * self.scale * other.scale if kind == "MUL" else 0.8 * (self.scale + other.scale)
        zero = -128 if activation == "RELU" else self.rng.integers(-40, 40)
        return self.add(kind, shape, scale, zero, [other.index], options)

    def like(self, other):
        return self.add("QUANTIZE", scale=other.scale, zero=other.zero)

    def concatenate(self, others, axis=-1):
        shape = list(self.shape)
        shape[axis] += sum(other.shape[axis] for other in others)
        options = options_of("ConcatenationOptions", axis=axis)
        return self.add(
            "CONCATENATION", shape, constants=[o.index for o in others], options=options
        )

    def pad(self, margins):
        shape = tuple(np.sum(margins, axis=1) + self.shape)
        return self.add("PAD", shape, constants=[self.integers(margins)])

    def cut(self, *ranges):
        """A slice for each axis."""
        ends = [part.indices(size) for part, size in zip(ranges, self.shape, strict=True)]
        constants = [self.integers(column) for column in zip(*ends, strict=True)]
        shape, options = [len(range(*end)) for end in ends], options_of("StridedSliceOptions")
        return self.add("STRIDED_SLICE", shape, constants=constants, options=options)

    def reduce(self, kind, axes, gain=1.0):
        """MEAN, SUM or REDUCE_MAX."""
        shape = np.empty(self.shape).sum(axis=axes, keepdims=True).shape
        zero = (
            self.zero
            if kind == "REDUCE_MAX"
            else self.rng.integers(-128, 0)
            if self.zero < -100
            else 3
        )
        options = options_of("ReducerOptions", keepDims=True)
        return self.add(kind, shape, self.scale / gain, zero, [self.integers(axes)], options)

    def lstm(self, cells, cell_scale=2.0**-11, clip=10.0, scale=1 / 128, zero=-5, gain=1.0):
        def weights(depth, input_scale):
            data = self.rng.integers(-127, 128, (cells, depth), np.int8)
            step = gain * self.rng.uniform(0.5, 2) / (4000 * input_scale * math.sqrt(depth))
            return self._tensor(data.shape, "INT8", [step], data=data)

        inputs = [weights(self.shape[2], self.scale) for _ in range(4)]
        inputs += [*(weights(cells, scale) for _ in range(4)), -1, -1, -1]
        for gate in inputs[:4]:
            step = self.scale * self.graph.tensors[gate].quantization.scale[0]
            biases = self.rng.normal(0, 3000, cells).astype(np.int32)
            inputs.append(self._tensor([cells], "INT32", [step], data=biases))
        inputs += [-1, -1, self._tensor((self.shape[0], cells), "INT8", [scale], zero)]
        inputs += [self._tensor((self.shape[0], cells), "INT16", [cell_scale]), -1, -1, -1, -1]
        for state in inputs[17:19]:
            self.graph.tensors[state].isVariable = True
        tanh = schema.ActivationFunctionType.TANH
        options = options_of(
            "UnidirectionalSequenceLSTMOptions", fusedActivationFunction=tanh, cellClip=clip
        )
        shape = (*self.shape[:2], cells)
        return self.add("UNIDIRECTIONAL_SEQUENCE_LSTM", shape, scale, zero, inputs, options)

    def dense(self, outputs, activation="NONE", per_channel=False, by_column=False, **more):
        inputs = self.shape[-1] if by_column else math.prod(self.shape)
        options = options_of(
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
        options = options_of(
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
        return len(np.unique(self._on_noise(8), axis=0)) < 4

    def reshape(self, *shape):
        return self.add("RESHAPE", shape, constants=[self.integers(shape)])

    def softmax(self, beta=1.0):
        options = options_of("SoftmaxOptions", beta=beta)
        return self.add("SOFTMAX", scale=1 / 256, zero=-128, options=options)

    def tanh(self):
        return self.add("TANH", scale=1 / 128, zero=0)

    def logistic(self):
        return self.add("LOGISTIC", scale=1 / 256, zero=-128)

    def bytes(self, outputs=None):
        self.graph.outputs = outputs or self.outputs or [self.last]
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
