"""The paper's scheme in plain NumPy, with its five fixed-point iterations. It shares nothing with mixopt."""

import numpy as np


def cellular(k, points):
    """The velocity (2, n) and its gradient (2, 2, n) of sin(kπx)·sin(kπy)."""
    w = k * np.pi
    (sx, sy), (cx, cy) = np.sin(w * points), np.cos(w * points)
    return w * np.array([-sx * cy, cx * sy]), w * w * np.array([[-cx * cy, sx * sy], [-sx * sy, cx * cy]])


def doswell_rate(r):
    return 2.59807 * np.tanh(r) / np.cosh(r) ** 2 / r


def five_vortices(points):
    outer = 0.5 / (1 + np.sqrt(2))
    reach = 0.5 - outer
    discs = [(reach, 0, outer), (0, reach, outer), (-reach, 0, outer), (0, -reach, outer), (0, 0, reach - outer)]
    velocity = np.zeros_like(points)
    for cx, cy, radius in discs:
        x, y = points[0] - cx, points[1] - cy
        r = np.hypot(x, y)
        velocity += doswell_rate(r) * np.maximum(1 - (r / radius) ** 2, 0) ** 3 * np.array([-y, x])
    return velocity


def paper_cost_and_gradient(control, horizon, markers, penalty=1e-5, epsilon=1e-8):
    dt = horizon / len(control)

    def flow(amplitudes, points, part):
        return sum(u * cellular(k, points)[part] for k, u in enumerate(amplitudes, 1))

    path = [np.array([np.linspace(0, 1, markers), np.full(markers, 0.5)])]
    for amplitudes in control:
        old = path[-1]
        new = old + dt * flow(amplitudes, old, 0)
        for _ in range(5):
            new = old + dt * flow(amplitudes, (old + new) / 2, 0)
        path.append(new)
    chords = np.diff(path[-1])
    lengths = np.sqrt((chords**2).sum(axis=0) + epsilon**2)
    later = np.diff(np.pad(chords / lengths, ((0, 0), (1, 1))))
    gradient = penalty * dt * control
    for n in reversed(range(len(control))):
        middle = (path[n] + path[n + 1]) / 2
        jacobian = flow(control[n], middle, 1)
        earlier = later + dt * np.einsum("ijn,in->jn", jacobian, later)
        for _ in range(5):
            earlier = later + dt * np.einsum("ijn,in->jn", jacobian, (earlier + later) / 2)
        for k in range(control.shape[1]):
            gradient[n, k] += dt * ((earlier + later) / 2 * cellular(k + 1, middle)[0]).sum()
        later = earlier
    return -lengths.sum() + penalty * dt * (control**2).sum() / 2, gradient
