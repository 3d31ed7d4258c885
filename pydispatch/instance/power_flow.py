"""The DC power flow of a network's lines, from one sparse factorisation. Ties count as injections."""

from typing import Any

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.model.network import Network
from pydispatch.model.values import Floats, Indices

# Flows are refined if they leave more than this share of the largest one, or the tolerance, unbalanced.
_LEAST_MISMATCH = 1e-13
_REFINEMENTS = 2
# A bus that is joined to the ground this much more firmly than to any other has an angle of zero.
_GROUND = 1e40


class PowerFlow:
    """Arrays have the buses, or all lines and ties, on their first axis, and one column for each case.

    Attributes:
        area: for each bus, the number of its *area*: the buses that lines join without a tie.
        shifted: the flows that phase shifts drive round the loops when nothing is injected.
    """

    def __init__(self, network: Network, tolerance: float) -> None:
        self._tolerance = tolerance
        buses, lines = len(network.buses), np.flatnonzero(~np.isnan(network.line_reactance))
        self.area: Indices = np.arange(buses)
        self.shifted = np.zeros(len(network.line_from))
        self._factors: Any = None
        if len(lines):
            self._factor(network, lines)

    def _factor(self, network: Network, lines: Indices) -> None:
        from scipy.sparse import csc_array, csgraph, csr_array, linalg

        buses, start, end = len(self.area), network.from_index[lines], network.to_index[lines]
        susceptance = np.nan_to_num(network.base_power / network.line_reactance)
        each, every = susceptance[lines], np.arange(buses)
        diagonal = np.bincount(start, each, buses) + np.bincount(end, each, buses)
        places = np.concatenate((start, end, every, end, start, every), dtype=np.int32).reshape(2, -1)
        matrix = csc_array((np.concatenate((-each, -each, diagonal)), places), (buses, buses))
        self.area = csgraph.connected_components(matrix.T, connection="strong")[1].astype(np.intp)
        self._references = np.full(self.area.max() + 1, buses)
        np.minimum.at(self._references, self.area, every)
        # The first bus of each area keeps an angle of zero, and takes up whatever is not balanced.
        # Being the first, it has its diagonal at the top of its column.
        matrix.data[matrix.indptr[self._references]] = _GROUND * np.abs(each).max()

        ends, signs = np.column_stack((start, end)).ravel(), np.tile([1.0, -1.0], len(lines))
        firsts = np.append(0, 2 * np.cumsum(~np.isnan(network.line_reactance)))
        self._outflow = csc_array((signs, ends, firsts), (buses, len(susceptance)))
        self._susceptance = susceptance[:, None]
        self._from_angles = csr_array((signs * np.repeat(each, 2), ends, firsts), (len(susceptance), buses))
        try:
            # A grid's factors are too sparse to gain from dense blocks.
            self._factors = linalg.splu(matrix, "MMD_AT_PLUS_A", 0.01, 1, 1, {"SymmetricMode": True})
        except RuntimeError:
            line = network.line_names[int(susceptance.argmin())]
            raise CaseError(
                f"the network's flows are not determined, since reactances cancel, as that of line {line} may"
            ) from None
        if network.line_shift.any():
            self.shifted = self._balanced(-(susceptance * np.radians(network.line_shift))[:, None], 0.0)[:, 0]

    def flows(self, injections: Floats) -> Floats:
        """The flows for these MW into each bus. Those of ties are 0."""
        if self._factors is None:
            return np.zeros((len(self.shifted), injections.shape[1]))
        return self._balanced(np.repeat(self.shifted[:, None], injections.shape[1], 1), injections)

    def ptdf(self, weights: Floats, refined: bool = False) -> Floats:
        """How much a weighted sum of the lines' flows rises for one more MW into each bus."""
        if self._factors is None or not weights.any():
            return np.zeros((len(self.area), weights.shape[1]))
        rise: Floats = self._factors.solve(self._from_angles.T @ weights)
        rise[self._references] = 0
        for _ in range(_REFINEMENTS * refined):
            # Subtracting first keeps the rounding of a short line's terms equal and opposite at its ends.
            rise += self._factors.solve(
                self._outflow @ (self._susceptance * (weights - self._outflow.T @ rise))
            )
            rise[self._references] = 0
        return rise

    def _balanced(self, flows: Floats, injections: Floats | float) -> Floats:
        """Correcting the flows themselves spares them the rounding of large angles across short lines."""
        for _ in range(1 + _REFINEMENTS):
            mismatch = injections - self._outflow @ flows
            mismatch[self._references] = 0
            if not np.abs(mismatch).max() > min(_LEAST_MISMATCH * np.abs(flows).max(), self._tolerance):
                break
            flows += self._from_angles @ self._factors.solve(mismatch)
        return flows
