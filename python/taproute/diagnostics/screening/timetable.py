"""Run times that cannot be right: by their size, by the coordinates, or by the trips."""

from collections import defaultdict

import numpy as np

from taproute.arrays import sum_by
from taproute.diagnostics.findings import Finding, duration, listed
from taproute.diagnostics.screening.regression import PairFit, PairRegression
from taproute.inputs.trips.trips import Trips
from taproute.network.geography import to_cartesian_km
from taproute.network.network import WALK, Link, Network

_SHORTEST_TYPICAL_RUN_SECONDS = 20
_SHORTEST_TYPICAL_WALK_SECONDS = 15
_FASTEST_KM_AN_HOUR = 200
_SLOWEST_KM_AN_HOUR = 5
_ALLOWANCE_SECONDS = 60
"""Timetables are often to the minute."""
_ALLOWANCE_KM = 0.3
"""A station's coordinates may be those of any entrance."""
_PLAUSIBLE_PACE = (0.7, 1.5)
_HOPELESS_PACE = (0.5, 2.0)
_QUICKEST_PACE = 0.8
"""No train makes a journey in less than this share of its timetabled time."""
_NOTABLE_QUICK_SHARE = 0.005
_SERIOUS_QUICK_SHARE = 0.1
_NOTABLE_QUICK_SHARE_OF_PAIR = 0.25
_NOTABLE_QUICK_SHARE_OF_STATION = 0.02
_FEWEST_QUICK_TRIPS = 10


def times_in_minutes(network: Network) -> list[Finding]:
    """Each line is judged alone, as a network may be put together from several sources."""
    line_seconds: dict[str, list[float]] = defaultdict(list)
    for link, seconds in network.ride_seconds.items():
        if seconds:
            line_seconds[link.line].append(seconds)
    findings = []
    lines = [
        line
        for line, seconds in line_seconds.items()
        if np.median(seconds) < _SHORTEST_TYPICAL_RUN_SECONDS
    ]
    if lines:
        typical = np.median([seconds for line in lines for seconds in line_seconds[line]])
        text = (
            f"The run times of {listed(lines)} are about {typical:.2g} s between stations, which "
            "is impossible. They look like minutes. Rides, routes and flows would all be wrong, "
            "so multiply run_seconds by 60 in lines.csv."
        )
        findings.append(Finding("times_in_minutes", text, serious=True, lines=lines))

    walks = network.walk_seconds
    if walks and max(walks.values()) <= _SHORTEST_TYPICAL_WALK_SECONDS:
        link = max(walks, key=lambda link: walks[link])
        ends = _ends(network, link)
        text = (
            f"The longest walk, from {ends[0]} to {ends[1]}, takes {walks[link]:g} s. The walks "
            "look like minutes, and would draw too many passengers. If they are, multiply "
            "walk_seconds by 60 in walks.csv."
        )
        findings.append(Finding("times_in_minutes", text, stations=ends, lines=[WALK]))
    return findings


def _ends(network: Network, link: Link) -> list[str]:
    return [network.stations[link.start], network.stations[link.end]]


def impossible_speeds(network: Network) -> list[Finding]:
    """Links whose run time no train could keep, over the distance between their stations."""
    points = to_cartesian_km(network.places)
    faults: dict[Link, tuple[float, float]] = {}
    for link, seconds in network.ride_seconds.items():
        if not seconds or Link(link.line, link.end, link.start) in faults:
            continue
        km = float(np.linalg.norm(points[link.start] - points[link.end]))
        least_speed = 3600 * (km - _ALLOWANCE_KM) / (seconds + _ALLOWANCE_SECONDS)
        most_speed = 3600 * (km + _ALLOWANCE_KM) / seconds
        # Both are false where a station has no coordinates.
        if least_speed > _FASTEST_KM_AN_HOUR or most_speed < _SLOWEST_KM_AN_HOUR:
            faults[link] = km, seconds
    if not faults:
        return []
    described = []
    for link, (km, seconds) in faults.items():
        start, end = _ends(network, link)
        described.append(f"{link.line} from {start} to {end} ({km:.1f} km in {seconds:.0f} s)")
    text = (
        f"Run times and coordinates disagree on {listed(described)}. Check run_seconds in "
        "lines.csv, which the fit relies on, and the coordinates in stations.csv, which draw the "
        "map."
    )
    stations = dict.fromkeys(name for link in faults for name in _ends(network, link))
    lines = dict.fromkeys(link.line for link in faults)
    return [Finding("impossible_speed", text, stations=list(stations), lines=list(lines))]


def overall_pace(regression: PairRegression) -> list[Finding]:
    """Whether trips grow longer with distance at about the rate that the timetable says."""
    network = regression.paths.network
    pace, pace_sd = regression.pace()
    lowest, highest = _PLAUSIBLE_PACE
    is_plausible = lowest - 3 * pace_sd < pace < highest + 3 * pace_sd
    if is_plausible or not any(network.ride_seconds.values()):
        return []
    text = (
        f"Over the whole network, trips take {pace:.2f} minutes for each minute of the timetable. "
        "Either the run times or the trips' times are in the wrong unit, or the trips are not "
        "from this network. Check run_seconds in lines.csv, and the columns named in the spec."
    )
    is_serious = not _HOPELESS_PACE[0] < pace < _HOPELESS_PACE[1]
    lines = dict.fromkeys(link.line for link in network.ride_seconds)
    return [Finding("wrong_run_time", text, is_serious, lines=list(lines))]


def too_quick_trips(regression: PairRegression, fit: PairFit, trips: Trips) -> list[Finding]:
    """Trips that beat the trains, in pairs that no other finding explains."""
    network = regression.paths.network
    pair = regression.trip_pair
    least_seconds = regression.least_timetabled_seconds
    is_quick = trips.seconds + _ALLOWANCE_SECONDS < _QUICKEST_PACE * least_seconds[pair]
    is_quick &= ~fit.is_explained[pair]
    quick_trips = sum_by(pair, is_quick.astype(float))
    share = is_quick.mean()
    is_notable_pair = quick_trips >= np.maximum(
        _FEWEST_QUICK_TRIPS, _NOTABLE_QUICK_SHARE_OF_PAIR * regression.trips
    )
    stations = len(network.stations)
    ends = regression.origin, regression.destination
    at_station = np.add(*(sum_by(end, quick_trips, stations) for end in ends))
    station_trips = np.add(*(sum_by(end, regression.trips, stations) for end in ends))
    is_notable_station = at_station >= np.maximum(
        _FEWEST_QUICK_TRIPS, _NOTABLE_QUICK_SHARE_OF_STATION * station_trips
    )
    is_widespread = share >= _NOTABLE_QUICK_SHARE and is_quick.sum() >= _FEWEST_QUICK_TRIPS
    if not (is_widespread or is_notable_pair.any() or is_notable_station.any()):
        return []
    worst = int(np.lexsort((quick_trips, is_notable_pair))[-1])
    origin, destination = (network.stations[end[worst]] for end in ends)
    common = network.stations[np.lexsort((at_station, is_notable_station))[-1]]
    typical = float(np.median(trips.seconds[is_quick & (pair == worst)]))
    text = (
        f"{regression.count(is_quick.sum())} trips ({share:.2%}) are faster than the track allows, "
        f"most often to or from {common}. Some from {origin} to {destination} take "
        f"{duration(typical)}, where the trains take {duration(least_seconds[worst])}. The fit "
        "would bend its costs to suit them. Look for a wrong station id, taps paired wrongly, or "
        "a line that the network lacks."
    )
    named = list(dict.fromkeys([common, origin, destination]))
    return [Finding("too_quick", text, bool(share > _SERIOUS_QUICK_SHARE), named)]
