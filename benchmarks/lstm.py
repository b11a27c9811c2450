"""The batched LSTM against a loop over `nn.LSTM`, one series after another, on one thread.

Both start from the same weights, see the same batches and take the same steps on the same loss,
so they must end with the same forecasts. That is checked before a ratio is printed.

    python benchmarks/lstm.py [--series 56] [--steps 20] [--repeats 3]
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import torch
from torch import nn

import invbench as ib
from invbench._models.neural.learner import LARGEST_GRADIENT, SeriesLoss
from invbench._models.neural.networks import EncoderDecoder
from invbench._models.neural.rollouts import Rollouts
from invbench._models.torch_state import one_fast_thread
from invbench._training.plan import make_plan

COSTS = ib.Costs(1, 10, 1e-6)


class PlainModel(nn.Module):
    """One series' encoder-decoder, made of torch's own layers."""

    def __init__(self, network: EncoderDecoder, seed: int) -> None:
        super().__init__()
        self.network, units = network, network.hidden_size
        start = torch.tensor(network.initial(np.random.default_rng(seed)), dtype=torch.float32)
        *layers, output, shortcuts = (part[0] for part in network.unpack(start[None]))
        self.output, self.shortcuts = nn.Parameter(output.clone()), nn.Parameter(shortcuts.clone())
        self.encoder, self.decoder = (nn.LSTM(1, units, network.layers) for _ in range(2))
        for weights, own in zip(
            layers, self.encoder.all_weights + self.decoder.all_weights, strict=True
        ):
            enter, forget, emit, candidate = weights.chunk(4)
            weights = torch.cat([enter, forget, candidate, emit])
            parts = weights[:, : -units - 1], weights[:, -units - 1 : -1], weights[:, -1]
            for parameter, part in zip(own, (*parts, torch.zeros(4 * units)), strict=True):
                parameter.data.copy_(part)
            own[-1].requires_grad_(False)  # torch has two biases where one will do.

    def forward(self, past: torch.Tensor, spread: torch.Tensor, horizons: int) -> torch.Tensor:
        inputs = self.network.inputs(past, spread, horizons)
        _, state = self.encoder(inputs.window.permute(2, 1, 0))
        decoded, _ = self.decoder(inputs.naive.permute(2, 1, 0), state)
        return inputs.forecasts((decoded @ self.output.T).permute(2, 1, 0), self.shortcuts[None])


def batched(demand: np.ndarray, options: dict) -> np.ndarray:
    """Train on all of `demand`, and forecast from its end."""
    return ib.train("lstm", demand, workers=1, **options).tensors[0][:, -1]


def one_by_one(demand: np.ndarray, options: dict) -> np.ndarray:
    """The same, with `nn.LSTM`, `clip_grad_norm_` and `optim.Adam`."""
    plan = make_plan("lstm", demand, **options)
    setup, settings = plan.setup, plan.setup.settings
    setup = replace(setup, costs=options.get("costs"))
    network = EncoderDecoder(setup.period, settings["window"], settings["hidden_size"])
    forecasts = []
    with one_fast_thread():
        for row in demand:
            model = PlainModel(network, setup.seed)
            trained = [parameter for parameter in model.parameters() if parameter.requires_grad]
            optimiser = torch.optim.Adam(trained, settings["learning_rate"])
            rollouts = Rollouts(row[None], network.reach, setup)
            spread = torch.tensor([row.std()], dtype=torch.float32)
            loss = SeriesLoss(setup.objective, rollouts, spread, np.arange(1), setup)
            random = np.random.default_rng([setup.seed, len(row) - 1, 1])
            for _ in range(settings["first_steps"]):
                batch = rollouts.draw(random)
                optimiser.zero_grad()
                loss(batch, model(batch.past, spread, rollouts.horizons)).sum().backward()
                nn.utils.clip_grad_norm_(trained, LARGEST_GRADIENT)
                optimiser.step()
            past = torch.tensor(row[None, None, -network.reach :], dtype=torch.float32)
            forecasts.append(model(past, spread, setup.horizons)[0, 0].detach().numpy())
    return np.array(forecasts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=56)
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    demand = ib.load_task("m3").demand[: arguments.series, :72]
    terms = {"lead_time": 6, "period": 12, "first_origin": 71}
    print(f"{len(demand)} series, {arguments.steps} steps; ms of CPU for a step of one series")
    for objective, costs in (("mse", None), ("tc", COSTS)):
        options = terms | {"costs": costs, "settings": {"first_steps": arguments.steps}}
        seconds, forecasts = {batched: [], one_by_one: []}, {}
        for _ in range(arguments.repeats):
            for way, taken in seconds.items():
                way(demand[:1], options | {"settings": {"first_steps": 1}})  # Lazy imports.
                start = time.process_time()
                forecasts[way] = way(demand, options)
                taken.append(time.process_time() - start)
        np.testing.assert_allclose(forecasts[batched], forecasts[one_by_one], rtol=1e-3)
        ours, plain = (1000 * min(s) / len(demand) / arguments.steps for s in seconds.values())
        print(f"{objective:>4}: batched {ours:.2f}, nn.LSTM loop {plain:.2f}: {plain / ours:.1f}x")


if __name__ == "__main__":
    main()
