"""Fit a decay to each pixel of an image stack that has missing samples, and draw the map of its time constants."""

import matplotlib.pyplot as plt
import numpy as np

import fastlp


def signal(time, density, t2):
    return density * np.exp(-time / t2)


rng = np.random.default_rng(0)
echoes = np.arange(1, 17) * 10.0  # milliseconds
y, x = np.mgrid[-1:1:128j, -1:1:128j]
true_t2 = 60 + 50 * np.exp(-((x - 0.3) ** 2 + y**2) / 0.05) - 25 * (np.hypot(x + 0.4, y + 0.3) < 0.2)
stack = rng.normal(signal(echoes, 1000, true_t2[..., None]), 10)  # (128, 128, 16)
stack[rng.random(stack.shape) < 0.2] = np.nan  # dropped samples
stack[60:64, 20:40] = np.nan  # dead pixels, which end INVALID with one warning

fit = fastlp.curve_fit(signal, echoes, stack, p0=[800, 50], bounds=(0, np.inf), nan_policy="omit")
t2, error = fit.x[..., 1], fit.stderr[..., 1]
print(fit.message)
print(f"{np.mean((abs(t2 - true_t2) <= 2 * error)[fit.success]):.0%} of the pixels are within two standard errors.")

figure, panels = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for axes, values, title in zip(panels, (t2, error), ("T2 (ms)", "its standard error (ms)")):
    figure.colorbar(axes.imshow(values), ax=axes)
    axes.set(title=title, xticks=[], yticks=[])
figure.savefig("t2_map.png")
print("The map is in t2_map.png.")
