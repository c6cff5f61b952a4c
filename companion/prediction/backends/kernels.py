"""The LSTM as compiled kernels: the same sums as `torch_backend`, with gradients by hand.

The hidden size and the number of outputs must be multiples of `simd.PADDING`; `numba_backend`
pads them. `rows[t]` is what the gates read at step t: the masked input, the masked hidden state
of the step before, and a one for the bias.
"""

from typing import Any

import numpy as np

from companion.kernels import compiled
from companion.prediction.backends.simd import WIDTH, clip, load, repeat, sqrt, store, zeros
from companion.prediction.network import ADAM_DECAYS, ADAM_EPSILON, Floats

kernel = compiled(nogil=True, error_model="numpy")


@kernel
def _tanh(x: Any) -> Any:
    """The [7/6] Padé approximant, within 1e-4 of tanh and clipped where it reaches 1."""
    x = clip(x, 4.97)
    square = x * x
    above = ((square + 378.0) * square + 17325.0) * square + 135135.0
    below = ((square * 28.0 + 3150.0) * square + 62370.0) * square + 135135.0
    return x * above / below


@kernel
def _sigmoid(x: Any) -> Any:
    return _tanh(x * 0.5) * 0.5 + 0.5


@kernel
def product(out: Floats, left: Floats, row_step: int, step: int, right: Floats, depth: int) -> None:
    """out[r] = Σₖ left.flat[r · row_step + k · step] · right[k], in tiles of 8 rows."""
    count, width = out.shape
    for top in range(0, count, 8):
        last = count - 1  # a short tile does its last row again
        r0 = top
        r1 = min(top + 1, last)
        r2 = min(top + 2, last)
        r3 = min(top + 3, last)
        r4 = min(top + 4, last)
        r5 = min(top + 5, last)
        r6 = min(top + 6, last)
        r7 = min(top + 7, last)
        for column in range(0, width, WIDTH):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zeros()
            for k in range(depth):
                factor = load(right, k * width + column)
                at = k * step
                s0 += repeat(left, r0 * row_step + at) * factor
                s1 += repeat(left, r1 * row_step + at) * factor
                s2 += repeat(left, r2 * row_step + at) * factor
                s3 += repeat(left, r3 * row_step + at) * factor
                s4 += repeat(left, r4 * row_step + at) * factor
                s5 += repeat(left, r5 * row_step + at) * factor
                s6 += repeat(left, r6 * row_step + at) * factor
                s7 += repeat(left, r7 * row_step + at) * factor
            store(out, r0 * width + column, s0)
            store(out, r1 * width + column, s1)
            store(out, r2 * width + column, s2)
            store(out, r3 * width + column, s3)
            store(out, r4 * width + column, s4)
            store(out, r5 * width + column, s5)
            store(out, r6 * width + column, s6)
            store(out, r7 * width + column, s7)


@kernel
def aligned(rows: int, columns: int) -> Floats:
    """Zeros that start on a cache line, so that no load straddles two."""
    spare = np.zeros(rows * columns + 16, np.float32)
    start = -(np.int64(spare.ctypes.data) // 4) % 16
    return spare[start : start + rows * columns].reshape(rows, columns)


@kernel
def _tape(steps: int, inputs: int, hidden: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Room for one pass: rows, gate values, cell states and hidden states (with a bias one)."""
    return (
        np.ones((steps, inputs + hidden + 1), np.float32),
        aligned(steps, 4 * hidden),
        aligned(steps + 1, hidden),
        np.ones((steps, hidden + 1), np.float32),
    )


@kernel
def _forward(
    gates: Floats, inputs: Floats, masks: Floats, tape: tuple[Floats, Floats, Floats, Floats]
) -> None:
    """Fill the tape. `masks` has a row for each step, or one row for all."""
    rows, values, cells, states = tape
    steps, width = inputs.shape
    hidden = cells.shape[1]
    stride = rows.shape[1]
    mask_step = masks.shape[1] if len(masks) > 1 else 0
    for t in range(steps):
        mask = t if mask_step else 0
        for k in range(width):
            rows[t, k] = inputs[t, k] * masks[mask, k]
    rows[0, width:-1] = 0.0
    product(values, rows, stride, 1, gates, width)
    for t in range(steps):
        for unit in range(0, hidden, WIDTH):
            at = t * 4 * hidden + unit
            write = load(values, at)
            forget = load(values, at + hidden)
            candidate = load(values, at + 2 * hidden)
            read = load(values, at + 3 * hidden)
            for k in range(width, stride):
                value = repeat(rows, t * stride + k)
                weight = k * 4 * hidden + unit
                write += value * load(gates, weight)
                forget += value * load(gates, weight + hidden)
                candidate += value * load(gates, weight + 2 * hidden)
                read += value * load(gates, weight + 3 * hidden)
            write = _sigmoid(write)
            forget = _sigmoid(forget)
            read = _sigmoid(read)
            candidate = _tanh(candidate)
            cell = forget * load(cells, t * hidden + unit) + write * candidate
            state = read * _tanh(cell)
            store(values, at, write)
            store(values, at + hidden, forget)
            store(values, at + 2 * hidden, candidate)
            store(values, at + 3 * hidden, read)
            store(cells, (t + 1) * hidden + unit, cell)
            store(states, t * (hidden + 1) + unit, state)
            if t + 1 < steps:
                kept = state * load(masks, (t + 1) * mask_step + width + unit)
                store(rows, (t + 1) * stride + width + unit, kept)


@kernel
def _backward(
    recurrent: Floats, masks: Floats, tape: tuple[Floats, Floats, Floats, Floats], from_head: Floats
) -> None:
    """Overwrite the tape's gate values with the gradient at the gates' sums."""
    _, values, cells, _ = tape
    steps, hidden = from_head.shape
    carried = np.zeros(hidden, np.float32)
    for t in range(steps - 1, -1, -1):
        for unit in range(0, hidden, WIDTH):
            d_state = load(from_head, t * hidden + unit)
            if t + 1 < steps:
                s0 = s1 = s2 = s3 = zeros()
                for k in range(0, 4 * hidden, 4):
                    later = (t + 1) * 4 * hidden + k
                    weight = k * hidden + unit
                    s0 += repeat(values, later) * load(recurrent, weight)
                    s1 += repeat(values, later + 1) * load(recurrent, weight + hidden)
                    s2 += repeat(values, later + 2) * load(recurrent, weight + 2 * hidden)
                    s3 += repeat(values, later + 3) * load(recurrent, weight + 3 * hidden)
                d_state += (s0 + s1 + s2 + s3) * load(
                    masks, (t + 2) * masks.shape[1] - hidden + unit
                )
            at = t * 4 * hidden + unit
            write = load(values, at)
            forget = load(values, at + hidden)
            candidate = load(values, at + 2 * hidden)
            read = load(values, at + 3 * hidden)
            squashed = _tanh(load(cells, (t + 1) * hidden + unit))
            d_cell = load(carried, unit) + d_state * read * (1.0 - squashed * squashed)
            before = load(cells, t * hidden + unit)
            store(carried, unit, d_cell * forget)
            store(values, at, d_cell * candidate * write * (1.0 - write))
            store(values, at + hidden, d_cell * before * forget * (1.0 - forget))
            store(values, at + 2 * hidden, d_cell * write * (1.0 - candidate * candidate))
            store(values, at + 3 * hidden, d_state * squashed * read * (1.0 - read))


@kernel
def _transpose(out: Floats, matrix: Floats, top: int) -> None:
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            out[row, column] = matrix[top + column, row]


@kernel
def _adam(state: Floats, gradient: Floats, rate: float, step: int) -> None:
    """`state` stacks the weights and their two moments."""
    first_decay, second_decay = ADAM_DECAYS
    size = gradient.size
    stride = rate / (1.0 - first_decay**step)
    unbias = 1.0 / (1.0 - second_decay**step)
    for at in range(0, size, WIDTH):
        slope = load(gradient, at)
        first = load(state, size + at) * first_decay + slope * (1.0 - first_decay)
        second = load(state, 2 * size + at) * second_decay + slope * slope * (1.0 - second_decay)
        # Rounds a fading moment to zero before it turns denormal, where sums are slow.
        store(state, size + at, first + 1e-25 - 1e-25)
        store(state, 2 * size + at, second + 1e-25 - 1e-25)
        store(state, at, load(state, at) - first * stride / (sqrt(second * unbias) + ADAM_EPSILON))


@kernel
def train(
    gates: Floats,
    head: Floats,
    steps_done: int,
    inputs: Floats,
    targets: Floats,
    emphasis: Floats,
    masks: Floats,
    rate: float,
    delta: float,
) -> None:
    """One Adam step on the Huber loss for each of `masks`, in place."""
    steps, width = inputs.shape
    hidden = head.shape[1] - 1
    outputs = head.shape[2]
    tape = _tape(steps, width, hidden)
    rows, values, _, states = tape
    d_gates = aligned(gates.shape[1], 4 * hidden)
    d_head = aligned(hidden + 1, outputs)
    d_outputs = aligned(steps, outputs)
    from_head = aligned(steps, hidden)
    head_back = aligned(outputs, hidden)
    recurrent = aligned(4 * hidden, hidden)
    for iteration in range(len(masks)):
        _forward(gates[0], inputs, masks[iteration], tape)
        product(d_outputs, states, hidden + 1, 1, head[0], hidden + 1)
        for at in range(0, targets.size, WIDTH):
            error = load(d_outputs, at) - load(targets, at)
            store(d_outputs, at, clip(error, delta) * load(emphasis, at))
        product(d_head, states, 1, hidden + 1, d_outputs, steps)
        _transpose(head_back, head[0], 0)
        product(from_head, d_outputs, outputs, 1, head_back, outputs)
        _transpose(recurrent, gates[0], width)
        _backward(recurrent, masks[iteration], tape, from_head)
        product(d_gates, rows, 1, rows.shape[1], values, steps)
        _adam(gates, d_gates, rate, steps_done + iteration + 1)
        _adam(head, d_head, rate, steps_done + iteration + 1)


@kernel
def sample(gates: Floats, head: Floats, inputs: Floats, masks: Floats) -> Floats:
    """The last step's outputs, once for each mask, which is fixed along the sequence."""
    hidden = head.shape[0] - 1
    tape = _tape(len(inputs), inputs.shape[1], hidden)
    last = np.empty((len(masks), hidden + 1), np.float32)
    for index in range(len(masks)):
        _forward(gates, inputs, masks[index : index + 1], tape)
        for unit in range(hidden + 1):
            last[index, unit] = tape[3][-1, unit]
    outputs = np.empty((len(masks), head.shape[1]), np.float32)
    product(outputs, last, hidden + 1, 1, head, hidden + 1)
    return outputs
