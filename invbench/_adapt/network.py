"""Small networks side by side: a few for each cost scenario, sharing nothing but their input."""

import torch
from torch import Tensor

_COST_INPUTS = 2
_GATE = 0.3  # Slows the part that lets hidden units change how far an opinion is heeded.


class Networks(torch.nn.Module):
    """`scenarios` x `members` networks with one hidden layer, computed in one product.

    Each gives a shift, plus a share of the gap between the base and each other opinion. Every
    scenario starts from the same weights, so it learns the same alone as among others.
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
        super().__init__()

        def weights(rows: int, spread: float) -> torch.nn.Parameter:
            drawn = torch.randn(rows, 1, members * hidden, generator=generator, dtype=torch.float32)
            return torch.nn.Parameter(spread * drawn.repeat(1, scenarios, 1))

        self.feature_weights = weights(features, 0.5 * features**-0.5)
        self.cost_weights = weights(_COST_INPUTS, 0.1)
        self.hidden_bias = weights(1, 0.0)
        self.output_weights = weights(1, 0.02)
        self.gate_weights = weights(gaps, 0.0)
        self.heed = torch.nn.Parameter(torch.zeros(gaps, scenarios, members))
        self.output_bias = torch.nn.Parameter(torch.zeros_like(self.heed[0]))

    def forward(self, features: Tensor, gaps: Tensor, costs: Tensor) -> Tensor:
        """Shape (B, W, scenarios, members).

        Args:
            features: Shape (B, W, F).
            gaps: Shape (B, W, K).
            costs: Shape (B, scenarios, 2).
        """
        bias = torch.einsum("bsc,csh->bsh", costs, self.cost_weights) + self.hidden_bias
        hidden = torch.relu(_apply(self.feature_weights, features) + bias[:, None])
        outputs = hidden * (self.output_weights + _apply(_GATE * self.gate_weights, gaps))
        outputs = torch.unflatten(outputs, -1, (self.heed.shape[2], -1)).sum(-1)
        return outputs + _apply(self.heed, gaps) + self.output_bias


def _apply(weights: Tensor, inputs: Tensor) -> Tensor:
    return torch.unflatten(inputs @ weights.flatten(1), -1, weights.shape[1:])
