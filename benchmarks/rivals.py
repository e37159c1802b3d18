# SPDX-License-Identifier: GPL-3.0-or-later
"""Three other estimators, on the paper's equation, for arrays at half a wavelength.

Each is told what ours must find out: the number of paths, or the noise power.
"""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.fft
from gnuradio import multipath as mp
from scipy.optimize import minimize_scalar


class Path(NamedTuple):
    user: int
    omega: np.ndarray  # Along receive antenna, symbol, subcarrier and transmit antenna.
    gain: complex


class Model:
    def __init__(self, link: mp.Link) -> None:
        self.link = link
        self.pilots = [user.pilots.transpose(1, 2, 0) for user in link.users]
        antennas, symbols, _ = link.grid_shape
        self.indices = [np.arange(antennas), np.arange(symbols), link.ofdm.subcarriers]
        self.indices.append(np.arange(link.users[0].antennas))

    def ramps(self, omega: np.ndarray) -> list[np.ndarray]:
        return [np.exp(1j * step * index) for step, index in zip(omega, self.indices, strict=True)]

    def signature(self, user: int, omega: np.ndarray) -> np.ndarray:
        rx, down, along, tx = self.ramps(omega)
        return rx[:, None, None] * (self.pilots[user] @ tx * np.outer(down, along))

    def fitted(self, user: int, omega: np.ndarray, grid: np.ndarray) -> Path:
        signature = self.signature(user, omega)
        return Path(user, omega, np.vdot(signature, grid) / np.vdot(signature, signature))

    def grid(self, path: Path) -> np.ndarray:
        return path.gain * self.signature(path.user, path.omega)

    def matched(self, user: int, grid: np.ndarray) -> np.ndarray:
        """The grid times each transmit antenna's conjugate pilots: a tensor of four axes."""
        return grid[..., None] * self.pilots[user].conj()

    def with_joint_gains(self, paths: list[Path], grid: np.ndarray) -> list[Path]:
        columns = np.array([self.signature(path.user, path.omega).ravel() for path in paths])
        gains = np.linalg.lstsq(columns.conj() @ columns.T, columns.conj() @ grid.ravel(), None)[0]
        return [path._replace(gain=gain) for path, gain in zip(paths, gains, strict=True)]

    def estimate(self, paths: list[Path]) -> mp.Estimate:
        ofdm, users = self.link.ofdm, []
        for index, user in enumerate(self.link.users):
            own = [path for path in paths if path.user == index]
            turns = np.angle(np.exp(1j * np.reshape([path.omega for path in own], (-1, 4)))) / np.pi
            columns = {
                "aoa_deg": -np.degrees(np.arcsin(turns[:, 0])),
                "doppler_hz": turns[:, 1] / 2 * ofdm.symbol_rate_hz,
                "delay_s": -turns[:, 2] / 2 / ofdm.subcarrier_spacing_hz,
                "aod_deg": -np.degrees(np.arcsin(turns[:, 3])),
            }
            users.append(mp.UserPaths(user.name, [path.gain for path in own], **columns))
        return mp.Estimate(users)


def line_search(rows: np.ndarray, index: np.ndarray, gram: np.ndarray | None = None) -> float:
    """The step of most power, summed over the rows: a fine grid, then Brent's method."""

    def power(omega: np.ndarray) -> np.ndarray:
        ramps = np.exp(-1j * np.multiply.outer(index, omega))
        sent = 1 if gram is None else (ramps * (gram @ ramps.conj())).sum(axis=0).real
        return (abs(rows @ ramps) ** 2).sum(axis=0) / sent

    if len(index) == 1:
        return 0.0
    trials, step = np.linspace(-np.pi, np.pi, 8 * len(index), endpoint=False, retstep=True)
    best = trials[power(trials).argmax()]
    bounds, options = (best - step, best + step), {"xatol": 1e-6}
    return minimize_scalar(lambda x: -power(x), None, bounds, (), "bounded", None, options).x


def coordinate_step(
    model: Model, user: int, grid: np.ndarray, omega: np.ndarray, axis: int, known: set[int]
) -> float:
    """Coherent along the known axes, and summing power along the others."""
    ramps = model.ramps(omega)
    if 0 in known and axis != 0:
        grid, ramps[0] = np.tensordot(ramps[0].conj(), grid, 1)[None], np.ones(1)
    tensor = model.matched(user, grid)
    for other in sorted(known - {axis}, reverse=True):
        tensor = np.expand_dims(np.moveaxis(tensor, other, -1) @ ramps[other].conj(), other)
    rows = np.moveaxis(tensor, axis, -1).reshape(-1, tensor.shape[axis])
    sent = model.pilots[user].reshape(-1, len(ramps[3]))
    gram = sent.conj().T @ sent if axis == 3 else None
    return line_search(np.linalg.qr(rows, "r"), model.indices[axis], gram)


def sage(model: Model, grid: np.ndarray, counts: list[int], cycles: int = 100) -> list[Path]:
    """Fleury's SAGE, told each user's number of paths, from its non-coherent start."""

    def started(user: int, left: np.ndarray, order: tuple[int, ...]) -> Path:
        omega = np.zeros(4)
        for done, axis in enumerate(order):
            omega[axis] = coordinate_step(model, user, left, omega, axis, set(order[:done]))
        return updated(user, omega, left)

    def updated(user: int, omega: np.ndarray, left: np.ndarray) -> Path:
        omega = omega.copy()
        for axis in (2, 1, 0, 3):
            omega[axis] = coordinate_step(model, user, left, omega, axis, {0, 1, 2, 3})
        return model.fitted(user, omega, left)

    paths: list[Path] = []
    left = grid
    for _ in range(sum(counts)):
        users = [k for k, count in enumerate(counts) if sum(p.user == k for p in paths) < count]
        starts = itertools.product(users, [(2, 1, 0, 3), (0, 2, 1, 3)])
        trials = [started(user, left, order) for user, order in starts]
        paths.append(max(trials, key=lambda path: abs(path.gain)))
        left = left - model.grid(paths[-1])
    for _ in range(cycles):
        before = np.vdot(left, left).real
        for index, path in enumerate(paths):
            left = left + model.grid(path)
            paths[index] = updated(path.user, path.omega, left)
            left = left - model.grid(paths[index])
        if before - np.vdot(left, left).real < 1e-6 * before:
            break
    return paths


def newton_step(model: Model, path: Path, grid: np.ndarray) -> Path:
    """One step on all four axes, taken only if it explains more."""
    orders = [
        [(1j * index) ** k * ramp for k in range(3)]
        for index, ramp in zip(model.indices, model.ramps(path.omega), strict=True)
    ]
    rx, down, along, tx = (np.conj(each) for each in orders)
    beams = np.tensordot(rx, grid, 1)[..., None] * (model.pilots[path.user].conj() @ tx.T)
    moments = np.einsum("atnd,bt,cn->abcd", beams, down, along, optimize=True)
    sent = model.pilots[path.user] @ tx.conj().T
    norms = np.einsum("tna,tnb->ab", sent.conj(), sent).real
    unit, match = np.eye(4, dtype=int), moments[0, 0, 0, 0]
    first = np.array([moments[tuple(row)] for row in unit]) / match
    second = np.array([[moments[tuple(row + other)] for other in unit] for row in unit]) / match
    # Of the logarithm of the energy explained; the norm varies with the departure angle alone.
    slope, curvature = 2 * first.real, 2 * (second - np.outer(first, first)).real
    slope[3] -= 2 * norms[0, 1] / norms[0, 0]
    curvature[3, 3] -= (
        2 * (norms[0, 2] + norms[1, 1]) / norms[0, 0] - (2 * norms[0, 1] / norms[0, 0]) ** 2
    )
    trials = (path.omega, path.omega - np.linalg.lstsq(curvature, slope, 1e-12)[0])
    fits = [model.fitted(path.user, omega, grid) for omega in trials]
    return max(fits, key=lambda fit: np.linalg.norm(model.grid(fit)))


def nomp(model: Model, grid: np.ndarray, noise_power: float, threshold: float = 21) -> list[Path]:
    """Newtonized OMP of Mamandipoor, Ramasamy and Madhow on four axes, told the noise power.

    Its cyclic refinement runs until it stalls, and not for the usual three rounds.
    """
    shape = [scipy.fft.next_fast_len(2 * len(index) - 1) for index in model.indices]
    paths: list[Path] = []
    left = grid
    while len(paths) < 16 * len(model.pilots):
        trials = []
        for user in range(len(model.pilots)):
            spectrum = abs(scipy.fft.fftn(model.matched(user, left).astype(np.complex64), shape))
            omega = 2 * np.pi * np.divide(np.unravel_index(spectrum.argmax(), shape), shape)
            trials.append(model.fitted(user, omega, left))
        path = max(trials, key=lambda trial: abs(trial.gain))
        for _ in range(3):
            path = newton_step(model, path, left)
        if np.linalg.norm(model.grid(path)) ** 2 < threshold * noise_power:
            break
        paths.append(path)
        left = left - model.grid(path)
        for _ in range(30):
            before = np.vdot(left, left).real
            for index, path in enumerate(paths):
                left = left + model.grid(path)
                paths[index] = newton_step(model, path, left)
                left = left - model.grid(paths[index])
            paths = model.with_joint_gains(paths, grid)
            left = grid - sum(model.grid(path) for path in paths)
            if before - np.vdot(left, left).real < 0.01 * noise_power:
                break
    return paths


def cp(model: Model, grid: np.ndarray, counts: list[int]) -> list[Path]:
    """CP decomposition of each user's matched tensor, told its rank; the best of three starts.

    The tensor is of that rank only for one user of one antenna. Otherwise the other antennas'
    pilots act as noise, so a second pass first takes away the other users' paths.
    """
    from tensorly import cp_to_tensor
    from tensorly.decomposition import parafac

    paths: list[Path] = []
    for user in list(range(len(counts))) * min(2, len(counts)):
        paths = [path for path in paths if path.user != user]
        tensor = np.squeeze(model.matched(user, grid - sum(model.grid(path) for path in paths)))
        tensor = tensor / abs(tensor).max()
        fits = [
            parafac(
                tensor, counts[user], 200, "random" if seed else "svd", tol=1e-7, random_state=seed
            )
            for seed in range(3)
        ]
        _, factors = min(fits, key=lambda fit: np.linalg.norm(cp_to_tensor(fit) - tensor))
        for rank in range(counts[user]):
            steps = zip(factors, model.indices, strict=False)
            omega = [line_search(factor.T[[rank]], index) for factor, index in steps]
            paths.append(Path(user, np.pad(omega, (0, 4 - len(omega))), 0))
        paths = model.with_joint_gains(paths, grid)
    return paths
