"""From trips on paths to trips on each link of each line."""

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints, flatten, incidence
from taproute.network.paths import PathSet


class LinkLoader:
    """Those on a pooled leg take each of its lines in proportion to its trains."""

    def __init__(self, paths: PathSet) -> None:
        self.links = list(paths.network.ride_seconds)
        position = {link: index for index, link in enumerate(self.links)}
        self.path_legs = incidence(paths.path_starts, paths.path_legs, len(paths.legs))
        lines = np.array([len(leg.line_shares) for leg in paths.legs])
        self._pooled = np.flatnonzero(lines > 1)
        self._shares = np.zeros((len(paths.legs), lines.max()))
        """[leg, line], padded in front, where rounding cannot leave a trip."""
        rides: list[list[int]] = []
        for index, leg in enumerate(paths.legs):
            padding = lines.max() - lines[index]
            self._shares[index, padding:] = [share for _, share in leg.line_shares]
            rides += [[]] * padding
            rides += [
                [position[track._replace(line=line)] for track in leg.tracks]
                for line, _ in leg.line_shares
            ]
        self._ride_links = incidence(*flatten(rides), len(self.links)).T.tocsr()

    def expected(self) -> sparse.csr_array:
        """[link, path]: the chance that a trip on the path uses the link."""
        legs, lines = self._shares.shape
        by_leg = sparse.csr_array(
            (self._shares.ravel(), np.arange(legs * lines), lines * np.arange(legs + 1))
        )
        return (self.path_legs @ (by_leg @ self._ride_links.T)).T.tocsr()

    def leg_matrix(self, path: Ints, interval: Ints, intervals: int) -> sparse.csr_array:
        """Turns a count for each (path, interval) given into the leg counts that `draw` takes."""
        used = self.path_legs[path].tocoo()
        place = used.col.astype(np.int64) * intervals + interval[used.row], used.row
        return sparse.csr_array(
            (used.data, place), shape=(len(self._shares) * intervals, len(path))
        )

    def draw(self, leg_counts: Floats, rng: np.random.Generator) -> Floats:
        """[link, interval], from the flattened [leg, interval]."""
        counts = leg_counts.reshape(len(self._shares), -1)
        by_line = np.zeros((*self._shares.shape, counts.shape[1]))
        by_line[:, -1] = counts
        leg, interval = np.nonzero(counts[self._pooled])
        leg = self._pooled[leg]
        by_line[leg, :, interval] = rng.multinomial(
            counts[leg, interval].astype(np.int64), self._shares[leg]
        )
        return self._ride_links @ by_line.reshape(-1, counts.shape[1])
