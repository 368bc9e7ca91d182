"""The layers of analysis/network.py in torch, and the loop that fits them."""

import sys
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional


class Layers(nn.Module):
    """A `network.Layer` over (batch, time, channels). Each layer's weights appear when it is first called."""

    def __init__(self, dropout: float = 0.0) -> None:
        super().__init__()
        self.dropout = dropout
        self.kernels, self.biases = nn.ParameterDict(), nn.ParameterDict()
        self.taps: dict[str, int] = {}

    def forward(
        self, name: str, x: Tensor, width: int, taps: int = 1, spacing: int = 1, *, relu: bool = False
    ) -> Tensor:
        key, inputs = name.replace(".", "_"), taps * x.shape[-1]
        if name not in self.taps:
            gain = 0.2 if name.endswith("mix") or name == "out" else 1.2
            self.kernels[key] = nn.Parameter(torch.randn(width, inputs) * gain / inputs**0.5)
            self.biases[key] = nn.Parameter(torch.full((width,), -2.5 if name == "out" else 0.0))
            self.taps[name] = taps
        if taps == 1:
            y = functional.linear(x, self.kernels[key], self.biases[key])
        else:  # as a channels-last image one row high, which is the fast path on a CPU
            kernel = self.kernels[key].view(width, 1, taps, -1).permute(0, 3, 1, 2)
            image = x[:, None].permute(0, 3, 1, 2)
            y = functional.conv2d(image, kernel, self.biases[key], 1, (0, taps // 2 * spacing), (1, spacing))
            y = y.permute(0, 2, 3, 1).squeeze(1)
        if relu and self.training and self.dropout:
            y = y * ((torch.rand(len(y), 1, width) > self.dropout) / (1 - self.dropout)).to(y.dtype)
        return y.relu_() if relu else y

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as `network.stored_layers` reads them."""
        stored = {}
        for name, taps in self.taps.items():
            kernel, bias = (part[name.replace(".", "_")].detach().numpy() for part in (self.kernels, self.biases))
            stored[name] = np.ascontiguousarray(kernel.reshape(len(kernel), taps, -1).transpose(1, 2, 0), np.float16)
            stored[f"{name}.bias"] = bias.astype(np.float16)
        return stored


def fit(layers: Layers, loss: Callable[[], Tensor], steps: int, report: Callable[[], str], decay: float) -> None:
    """Minimise `loss`, which draws its own batch. Muon needs about half the steps that Adam does."""
    loss()
    hidden = [kernel for key, kernel in layers.kernels.items() if key != "out"]
    optimizers = [
        torch.optim.Muon(hidden, lr=3e-3, weight_decay=decay, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam([layers.kernels["out"], *layers.biases.values()], lr=3e-3),
    ]
    recent = []
    for step in range(1, steps + 1):
        with torch.autocast("cpu", torch.bfloat16):
            value = loss()
        layers.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(layers.parameters(), 1.0)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = 3e-3 * min(step / 40, 1, 1.5 * (1.01 - step / steps))
            optimizer.step()
        recent.append(value.item())
        if step % max(1, steps // 10) == 0:
            layers.eval()
            with torch.no_grad():
                print(f"step {step}: loss {np.mean(recent):.4f}; held out {report()}", file=sys.stderr, flush=True)
            layers.train()
            recent.clear()
