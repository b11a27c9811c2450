"""One LSTM layer for many series at once, each series with weights of its own.

torch's LSTM shares its weights across the batch, so this one is built on batched matrix products.
Its gradient is written out, because autograd spends as long on slicing and adding up the many
small tensors as on the arithmetic. Windows lie along the last axis, which keeps each gate of a
series in one run of memory.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

_sigmoid_backward = torch.ops.aten.sigmoid_backward.grad_input
_tanh_backward = torch.ops.aten.tanh_backward


def lstm_layer(
    inputs: Tensor, weights: Tensor, hidden: Tensor, cell: Tensor
) -> tuple[Tensor, Tensor]:
    """Run N layers of U units over B sequences of T steps each.

    Args:
        inputs: Shape (T, N, I, B).
        weights: Shape (N, 4U, I + U + 1). The rows are the input, forget, output and candidate
            gates. The columns are for the input, the hidden state and the bias.
        hidden, cell: Shape (N, U, B). The state before the first step.

    Returns:
        The hidden state after each step, shape (T, N, U, B), and the last cell state.
    """
    outputs, cell = _Layer.apply(inputs, weights.contiguous(), hidden, cell)  # type: ignore[no-untyped-call]
    return outputs, cell


def _matmul(left: Tensor, right: Tensor, out: Tensor) -> Tensor:
    # On matrices this small, NumPy's BLAS measures twice as fast as torch's.
    if out.is_cpu:
        np.matmul(left.numpy(), right.numpy(), out=out.numpy())
        return out
    return torch.bmm(left, right, out=out)


def _tanh(values: Tensor, out: Tensor) -> Tensor:
    # And NumPy's tanh up to nine times.
    if out.is_cpu:
        np.tanh(values.numpy(), out=out.numpy())
        return out
    return torch.tanh(values, out=out)


class _Layer(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, inputs: Tensor, weights: Tensor, hidden: Tensor, cell: Tensor
    ) -> tuple[Tensor, Tensor]:
        steps, series, width, batch = inputs.shape
        units = hidden.shape[1]
        # All that a step multiplies by the weights: its input, the last hidden state, and a one.
        stacked = inputs.new_empty(steps + 1, series, width + units + 1, batch)
        stacked[:-1, :, :width] = inputs
        stacked[0, :, width:-1] = hidden
        stacked[:, :, -1] = 1
        outputs = stacked[1:, :, width:-1]

        ctx.steps = []
        for operand, output in zip(stacked[:-1], outputs, strict=True):
            gates = _matmul(weights, operand, weights.new_empty(series, 4 * units, batch))
            sigmoids = gates[:, : 3 * units].sigmoid_()
            enter, forget, emit, candidate = gates.chunk(4, 1)
            before, cell = cell, (forget * cell).addcmul_(enter, _tanh(candidate, candidate))
            squashed = _tanh(cell, torch.empty_like(cell))
            torch.mul(emit, squashed, out=output)
            ctx.steps.append((sigmoids, enter, forget, emit, candidate, before, squashed))
        ctx.save_for_backward(weights, stacked)
        return outputs, cell

    @staticmethod
    def backward(ctx: Any, d_outputs: Tensor, d_cell: Tensor) -> tuple[Tensor, ...]:
        weights, stacked = ctx.saved_tensors
        steps, series, units, batch = d_outputs.shape
        width = weights.shape[2] - units - 1
        transposed = weights[:, :, :-1].mT.contiguous()
        operands = stacked[:-1].mT.contiguous()
        d_weights, d_weights_now = torch.zeros_like(weights), torch.empty_like(weights)
        d_stacked = weights.new_empty(steps, series, width + units, batch)
        d_gates = weights.new_empty(series, 4 * units, batch)
        d_sigmoids = d_gates[:, : 3 * units]
        d_enter, d_forget, d_emit, d_candidate = d_gates.chunk(4, 1)

        d_hidden = torch.zeros_like(d_cell)
        for step in reversed(range(steps)):
            sigmoids, enter, forget, emit, candidate, before, squashed = ctx.steps[step]
            d_hidden = d_hidden + d_outputs[step]
            d_cell = torch.addcmul(d_cell, _tanh_backward(d_hidden, squashed), emit)
            torch.mul(d_cell, candidate, out=d_enter)
            torch.mul(d_cell, before, out=d_forget)
            torch.mul(d_hidden, squashed, out=d_emit)
            _sigmoid_backward(d_sigmoids, sigmoids, grad_input=d_sigmoids)
            _tanh_backward.grad_input(d_cell * enter, candidate, grad_input=d_candidate)
            d_cell.mul_(forget)
            d_weights += _matmul(d_gates, operands[step], d_weights_now)
            d_hidden = _matmul(transposed, d_gates, d_stacked[step])[:, width:]
        return d_stacked[:, :, :width], d_weights, d_hidden, d_cell
