"""From trips on routes (paths and their variants) to trips on each link of each line."""

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, flatten, incidence
from taproute.network.paths.change_points import ChangePoints
from taproute.network.paths.path_set import PathSet


class LinkLoader:
    """Those on a pooled leg take each of its lines in proportion to its trains."""

    def __init__(self, paths: PathSet) -> None:
        self.links = list(paths.network.ride_seconds)
        position = {link: index for index, link in enumerate(self.links)}
        self.paths, routes = paths, paths.routes
        self.route_legs = incidence(routes.path_starts, routes.path_legs, len(paths.legs))
        lines = np.array([len(leg.line_shares) for leg in paths.legs])
        self._pooled = np.flatnonzero(lines > 1)
        self.shares = np.zeros((len(paths.legs), lines.max()))
        """[leg, line], padded in front, where rounding cannot leave a trip."""
        rides: list[list[int]] = []
        for index, leg in enumerate(paths.legs):
            padding = lines.max() - lines[index]
            self.shares[index, padding:] = [share for _, share in leg.line_shares]
            rides += [[]] * padding
            rides += [
                [position[track._replace(line=line)] for track in leg.tracks]
                for line, _ in leg.line_shares
            ]
        self.service_starts, self.service_links = flatten(rides)
        """A *service* is an entry of the flattened `shares`. Its links are in travel order."""
        self._ride_links = incidence(
            self.service_starts, self.service_links, len(self.links)
        ).T.tocsr()

    def by_leg(self) -> sparse.csr_array:
        """[leg, link]: the chance that a trip on the leg uses the link."""
        legs, lines = self.shares.shape
        services = sparse.csr_array(
            (self.shares.ravel(), np.arange(legs * lines), lines * np.arange(legs + 1))
        )
        return services @ self._ride_links.T

    def expected(self) -> sparse.csr_array:
        """[link, path]: the chance that a trip on the path uses the link."""
        return (
            ChangePoints(self.paths).typical_shares() @ self.route_legs @ self.by_leg()
        ).T.tocsr()

    def draw(self, counts: Floats, rng: np.random.Generator) -> Floats:
        """[link, interval], from the trips on each [leg, interval]."""
        by_line = np.zeros((*self.shares.shape, counts.shape[1]))
        by_line[:, -1] = counts
        leg, interval = np.nonzero(counts[self._pooled])
        leg = self._pooled[leg]
        by_line[leg, :, interval] = rng.multinomial(
            counts[leg, interval].astype(np.int64), self.shares[leg]
        )
        return self._ride_links @ by_line.reshape(-1, counts.shape[1])
