"""The one loop by which every network is trained."""

from collections.abc import Callable

import torch

WEIGHT_DECAY = 0.02


def optimise(
    network: torch.nn.Module,
    next_loss: Callable[[], torch.Tensor],
    rate: float,
    steps: int,
    advance: Callable[[], None],
) -> None:
    """`next_loss` gives that of a new batch, and `rate` is the learning rate at its peak."""
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.05)
    for _ in range(steps):
        optimiser.zero_grad()
        next_loss().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        advance()
