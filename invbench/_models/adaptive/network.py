"""Small networks side by side: a few for each cost scenario, sharing nothing but their input."""

import torch
from torch import Tensor
from torch.optim.adamw import adamw

_LEARNING_RATE, _AVERAGING = 3e-3, 0.98
_GATE = 0.3  # Slows the part that lets hidden units change how far an opinion is followed.


class Networks:
    """`scenarios` x `members` networks with one hidden layer, computed in one product.

    Each gives a share of each gap between the base and another opinion. The first gap is 1, which
    makes its share a plain shift. Every scenario starts from the same weights, so it learns the
    same alone as among others.

    Attributes:
        weights: The ones that training moves.
        averaged: Their running mean, which forecasts better than any one step's.
    """

    def __init__(
        self,
        features: int,
        gaps: int,
        scenarios: int,
        members: int,
        hidden: int,
        generator: torch.Generator,
    ) -> None:
        def drawn(spread: float | Tensor, *shape: int) -> Tensor:
            values = spread * torch.randn(members, *shape, generator=generator)
            return values.repeat(scenarios, *[1] * len(shape))

        self._shape = scenarios, members
        self._pace = torch.tensor([1] + [_GATE] * (gaps - 1))[:, None]
        self.averaged = [
            drawn(0.5 * features**-0.5, hidden, features),
            drawn(0.02 * (self._pace == 1), gaps, hidden),
            drawn(0.0, gaps, 1),
        ]
        self.weights = [each.clone().requires_grad_() for each in self.averaged]
        self._moments = [[torch.zeros_like(each) for each in self.averaged] for _ in range(2)]
        self._steps = [torch.zeros(()) for _ in self.averaged]

    def shifts(self, weights: list[Tensor], features: Tensor, gaps: Tensor) -> Tensor:
        """Shape (scenarios, members, B), from `features` (B, F) and `gaps` (scenarios, K, B)."""
        first, gates, shares = weights
        hidden = (first.flatten(0, 1) @ features.T).relu_().view(*first.shape[:2], -1)
        shares = torch.baddbmm(shares, self._pace * gates, hidden)
        return (shares.view(*self._shape, *gaps.shape[1:]) * gaps[:, None]).sum(2)

    def step(self, cost: Tensor, decays: list[float]) -> None:
        """One step of AdamW down the gradient of `cost`, with a decay for each of the weights."""
        gradients = torch.autograd.grad(cost, self.weights)
        each = zip(self.weights, gradients, *self._moments, self._steps, strict=True)
        with torch.no_grad():
            # The optimizer's class would import torch's compiler, which takes seconds.
            for (weights, gradient, mean, square, count), decay in zip(each, decays, strict=True):
                adamw(
                    *([weights], [gradient.contiguous()], [mean], [square], [], [count]),
                    fused=True,
                    amsgrad=False,
                    beta1=0.9,
                    beta2=0.999,
                    lr=_LEARNING_RATE,
                    weight_decay=decay,
                    eps=1e-8,
                    maximize=False,
                )
            for mean, weights in zip(self.averaged, self.weights, strict=True):
                mean.lerp_(weights, 1 - _AVERAGING)
