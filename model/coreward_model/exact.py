"""The reference: the papers' eigenfunction series for an inert, layered cell.

In each layer an eigenfunction is a pair of Bessel functions (cosine and sine in a slab). A transfer
matrix carries temperature and flux across the layer, and the surface condition picks the eigenvalues.
"""

import itertools

import numpy as np
from scipy import optimize, special

from coreward_model.arrays import Floats
from coreward_model.cell import Cell, Layer


class ExactSolution:
    def __init__(self, cell: Cell, convection_w_m2k: float, terms: int = 120) -> None:
        self._cell, self._convection_w_m2k = cell, convection_w_m2k
        self._rates_per_s = self._eigenvalues(terms)
        self._surface, _ = self._march(self._rates_per_s, cell.depth_m)
        self._weights = self._expand_uniform()

    def temperatures(self, start_c: float, time_s: Floats, ambient_c: Floats) -> tuple[Floats, Floats]:
        """Core and surface at each time, from a uniform start at `time_s[0]`.

        The surroundings go linearly from each value of `ambient_c` to the next (Duhamel's integral).
        """
        amplitudes = [np.full_like(self._rates_per_s, start_c - ambient_c[0])]
        for step_s, rise_k in zip(np.diff(time_s), np.diff(ambient_c), strict=True):
            decay = self._rates_per_s * step_s
            amplitudes.append(amplitudes[-1] * np.exp(-decay) - rise_k * special.exprel(-decay))
        series = np.array(amplitudes) * self._weights
        return ambient_c + series.sum(axis=1), ambient_c + series @ self._surface

    def _basis(self, layer: Layer, rate_per_s: Floats, position_m: float) -> Floats:
        """The layer's two solutions (columns): temperature above, k times its gradient below."""
        wave_per_m = np.sqrt(rate_per_s * layer.capacity_j_m3k / layer.conductivity_w_mk)
        x, scale = wave_per_m * position_m, layer.conductivity_w_mk * wave_per_m
        if self._cell.shape == "slab":
            return np.array([[np.cos(x), np.sin(x)], [-scale * np.sin(x), scale * np.cos(x)]])
        return np.array([[special.j0(x), special.y0(x)], [-scale * special.j1(x), -scale * special.y1(x)]])

    def _march(self, rate_per_s: Floats, position_m: float) -> tuple[Floats, Floats]:
        """Temperature and k times its gradient at `position_m`, for a centre temperature of 1."""
        first = self._cell.layers[0]
        value, flux = self._basis(first, rate_per_s, min(position_m, first.outer_m))[:, 0]
        for inner, layer in itertools.pairwise(self._cell.layers):
            if position_m > inner.outer_m:
                (a, b), (c, d) = self._basis(layer, rate_per_s, inner.outer_m)
                mix = np.array([d * value - b * flux, a * flux - c * value]) / (a * d - b * c)
                value, flux = (self._basis(layer, rate_per_s, min(position_m, layer.outer_m)) * mix).sum(1)
        return value, flux

    def _eigenvalues(self, terms: int) -> Floats:
        def residual(root: Floats) -> Floats:
            value, flux = self._march(np.square(root), self._cell.depth_m)
            return flux + self._convection_w_m2k * value

        layers = self._cell.layers
        slowness = [np.sqrt(layer.capacity_j_m3k / layer.conductivity_w_mk) for layer in layers]
        spacing = np.pi / (np.diff([0, *(layer.outer_m for layer in layers)]) @ slowness)
        grid = np.linspace(1e-9, terms + 1, 200 * terms) * spacing
        crossings = np.flatnonzero(np.diff(np.signbit(residual(grid))))[:terms]
        return np.square([optimize.brentq(residual, grid[i], grid[i + 1], xtol=1e-14) for i in crossings])

    def _expand_uniform(self) -> Floats:
        """How much of each eigenfunction a uniform temperature of 1 holds."""
        points, weights = special.roots_legendre(3 * len(self._rates_per_s))
        overlap, norm, inner_m = np.zeros_like(self._rates_per_s), np.zeros_like(self._rates_per_s), 0.0
        for layer in self._cell.layers:
            half_m = (layer.outer_m - inner_m) / 2
            positions_m = inner_m + half_m * (points + 1)
            capacity_j_k = weights * half_m * self._cell.section_m2(positions_m) * layer.capacity_j_m3k
            values = np.array([self._march(self._rates_per_s, position)[0] for position in positions_m])
            overlap += capacity_j_k @ values
            norm += capacity_j_k @ values**2
            inner_m = layer.outer_m
        return overlap / norm
