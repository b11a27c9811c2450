"""Small networks side by side: a few for each cost scenario, sharing nothing but their input."""

import torch
from torch import Tensor

COST_INPUTS = 2


class Networks(torch.nn.Module):
    """`scenarios` x `members` networks with one hidden layer, computed in one product.

    Every scenario starts from the same weights, so it learns the same alone as among others.
    """

    def __init__(
        self, features: int, scenarios: int, members: int, hidden: int, generator: torch.Generator
    ) -> None:
        super().__init__()

        def weights(rows: int, spread: float) -> torch.nn.Parameter:
            drawn = torch.randn(rows, 1, members * hidden, generator=generator, dtype=torch.float32)
            return torch.nn.Parameter(spread * drawn.repeat(1, scenarios, 1))

        self.members = members
        self.feature_weights = weights(features, 0.5 * features**-0.5)
        self.cost_weights = weights(COST_INPUTS, 0.1)
        self.hidden_bias = weights(1, 0.0)
        self.output_weights = weights(1, 0.02)
        self.output_bias = torch.nn.Parameter(torch.zeros(scenarios, members, dtype=torch.float32))

    def forward(self, features: Tensor, costs: Tensor) -> Tensor:
        """From `features` (B, W, F) and `costs` (B, scenarios, 2) to (B, W, scenarios, members)."""
        bias = torch.einsum("bsc,csh->bsh", costs, self.cost_weights) + self.hidden_bias
        hidden = (features @ self.feature_weights.flatten(1)).unflatten(-1, bias.shape[1:])
        outputs = torch.relu(hidden + bias[:, None]) * self.output_weights
        return outputs.unflatten(-1, (self.members, -1)).sum(-1) + self.output_bias
