import numpy as np
import pytest
import torch

from companion.prediction import decoder, paths
from companion.prediction.backends.kernels import aligned
from sitl.prior import mixture


@pytest.mark.parametrize("kind", ["drone", "crewed"])
def test_the_compiled_mixture_head_equals_the_torch_one_at_every_draw(kind):
    rng, count, draws = np.random.default_rng(0), paths.COUNT[kind], decoder.DRAWS[kind]
    weights = mixture.random_weights(rng)
    context = rng.normal(size=decoder.CONTEXT).astype(np.float32)
    inputs = rng.normal(size=(count, draws, decoder.INPUTS)).astype(np.float32)
    with torch.no_grad():
        reference = mixture.Network(weights)(
            kind, torch.tensor(context[None]), torch.tensor(inputs)
        )
    biases, columns = decoder.summarise(weights, context), aligned(decoder.INPUTS, count)
    room = aligned(2 * decoder.HIDDEN + decoder.OUTPUTS, count)
    for draw in range(draws):
        columns[:] = inputs[:, draw].T
        compiled = decoder.mixture(weights, biases, decoder.FIRST_DRAW[kind] + draw, columns, room)
        np.testing.assert_allclose(compiled.T, reference[:, draw], atol=1e-5)
    assert np.ptp(reference.numpy(), axis=0).min() > 1e-2  # the inputs do something
