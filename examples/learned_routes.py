"""Learn the costs of a grid's roads from features, by the regret of the shortest paths that they lead to."""

import numpy as np
import torch

import fastlp
import fastlp.torch

node = np.arange(25).reshape(5, 5)
tail, head, eye = np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:]), np.eye(25)
paths = fastlp.Model(np.ones(40), eye[:, tail] - eye[:, head], eye[0] - eye[-1], eye[0] - eye[-1])

torch.manual_seed(0)
features = torch.randn(2000, 5)
costs = (features @ torch.randn(5, 40) / 5**0.5 + 3).square() * (0.9 + 0.2 * torch.rand(2000, 40))
shortest = fastlp.torch.solve(paths, c=costs).fun
predictor = torch.nn.Linear(5, 40)
optimiser = torch.optim.Adam(predictor.parameters(), lr=0.02)


def regret(days, **smoothing):
    chosen = fastlp.torch.solve(paths, c=predictor(features[days]), **smoothing).x
    return (chosen * costs[days]).sum() / shortest[days].sum() - 1


held_out = slice(1000, None)
before = regret(held_out)
for _ in range(300):
    optimiser.zero_grad()
    regret(torch.randint(1000, (32,)), perturb=0.5).backward()
    optimiser.step()
after = regret(held_out)
assert after < before / 5
print(f"On unseen days, regret fell from {before:.0%} to {after:.1%}.")
