"""From trips on routes (paths and their variants) to trips on each link of each line.

A trip on a pooled leg takes each of the leg's lines in proportion to its trains. A *service* is a
leg on one particular line, and it uses a fixed list of links. The chance that a trip on a path uses
a link is then

    sum over routes r, legs g of r, and services s of g that use the link,
    of  share(r | path) * share(s | g)

A draw divides each pooled leg's trips among its services by a multinomial with those shares.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from taproute.arrays import Floats, Ints, flatten, incidence
from taproute.network.paths.change_points import ChangePoints
from taproute.network.paths.path_set import PathSet


class LinkLoader:
    """Turns trips on legs or paths into trips on links. Walks load no link."""

    def __init__(self, paths: PathSet) -> None:
        self.paths = paths
        self.links = list(paths.network.ride_seconds)
        routes = paths.routes
        self.route_legs = incidence(routes.path_starts, routes.path_legs, len(paths.legs))
        """[route, leg]"""

        line_counts = np.array([len(leg.line_shares) for leg in paths.legs])
        most_lines = line_counts.max()
        self._pooled_legs = np.flatnonzero(line_counts > 1)
        self.shares = np.zeros((len(paths.legs), most_lines))
        """[leg, line]: each service's share of its leg. Services are numbered as in this array,
        flattened. Rows are padded with zeros in front, since a multinomial draw gives the last
        entry whatever rounding leaves over."""

        link_position = {link: index for index, link in enumerate(self.links)}
        services: list[list[int]] = []
        for index, leg in enumerate(paths.legs):
            padding = most_lines - line_counts[index]
            self.shares[index, padding:] = [share for _, share in leg.line_shares]
            services += [[] for _ in range(padding)]
            for line, _ in leg.line_shares:
                services.append([link_position[track._replace(line=line)] for track in leg.tracks])
        self.service_starts, self.service_links = flatten(services)
        """Each service's links, in travel order, as a ragged array."""
        service_links = incidence(self.service_starts, self.service_links, len(self.links))
        self._link_services = service_links.T.tocsr()

    def leg_links(self) -> sparse.csr_array:
        """[leg, link]: the chance that a trip on the leg uses the link."""
        leg_count, most_lines = self.shares.shape
        services = np.arange(leg_count * most_lines)
        leg_starts = most_lines * np.arange(leg_count + 1)
        leg_services = sparse.csr_array((self.shares.ravel(), services, leg_starts))
        return leg_services @ self._link_services.T

    def expected(self) -> sparse.csr_array:
        """[link, path]: the chance that a trip on the path uses the link."""
        path_routes = ChangePoints(self.paths).typical_shares()
        path_links = path_routes @ self.route_legs @ self.leg_links()
        return path_links.T.tocsr()

    def shares_in(self, leg: Ints, interval: Ints, frequency: Floats | None) -> Floats:
        """[entry, line]: `shares` for these legs, each in its own interval.

        `frequency` is [interval, pattern]. Without it, or if none of a leg's trains is running, the
        whole day's shares are used.
        """
        usual = self.shares[leg]
        if frequency is None:
            return usual
        legs, position = np.unique(leg, return_inverse=True)
        slots = self.shares.shape[1]
        services = (slots * legs[:, None] + np.arange(slots)).ravel()
        trains = self._line_patterns[services] @ frequency.T
        trains = trains.reshape(len(legs), slots, len(frequency))[position, :, interval]
        total = trains.sum(axis=1, keepdims=True)
        return np.divide(trains, total, out=usual, where=total > 0)

    @cached_property
    def _line_patterns(self) -> sparse.csr_array:
        """[service, pattern]: 1 where the pattern runs the service. Only pooled legs have any."""
        patterns = self.paths.network.patterns
        members: list[list[int]] = [[] for _ in range(self.shares.size)]
        for index in self._pooled_legs:
            leg = self.paths.legs[index]
            first = (index + 1) * self.shares.shape[1] - len(leg.line_shares)
            for service, (line, _) in enumerate(leg.line_shares, start=first):
                members[service] = [
                    number for number in leg.patterns if patterns[number].line == line
                ]
        return incidence(*flatten(members), len(patterns))

    def spread_over_lines(self, trips: Floats, frequency: Floats) -> Floats:
        """The expected trips on each [link, interval], given those on each [leg, interval]."""
        service_trips = np.zeros((*self.shares.shape, trips.shape[1]))
        service_trips[:, -1] = trips
        pooled_position, interval = np.nonzero(trips[self._pooled_legs])
        leg = self._pooled_legs[pooled_position]
        shares = self.shares_in(leg, interval, frequency)
        service_trips[leg, :, interval] = trips[leg, interval, None] * shares
        return self._link_services @ service_trips.reshape(-1, trips.shape[1])

    def draw(
        self, counts: Floats, rng: np.random.Generator, frequency: Floats | None = None
    ) -> Floats:
        """Draws the trips on each [link, interval], given those on each [leg, interval]."""
        interval_count = counts.shape[1]
        service_trips = np.zeros((*self.shares.shape, interval_count))  # [leg, line, interval]
        # A leg with one line has it last. Pooled legs are overwritten below.
        service_trips[:, -1] = counts
        pooled_position, interval = np.nonzero(counts[self._pooled_legs])
        leg = self._pooled_legs[pooled_position]
        pooled_trips = counts[leg, interval].astype(np.int64)
        service_trips[leg, :, interval] = rng.multinomial(
            pooled_trips, self.shares_in(leg, interval, frequency)
        )
        return self._link_services @ service_trips.reshape(-1, interval_count)
