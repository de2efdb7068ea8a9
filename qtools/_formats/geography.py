"""Propagation delays from where the nodes stand on Earth."""

import math
from collections.abc import Mapping

from qtools._errors import InputError
from qtools._formats.notices import counted, listing
from qtools._formats.reading import Entry, Reading

EARTH_RADIUS = 6_371_000.0  # m, the mean
SPEED_IN_FIBRE = 2e8  # m/s


def add_delays(links: list[Entry], nodes: Mapping[str, Entry], reading: Reading) -> None:
    """Give each link without a delay that of light in a fibre along the great circle."""
    places = {
        name: _on_earth(name, node["longitude"], node["latitude"])
        for name, node in nodes.items()
        if "longitude" in node and "latitude" in node
    }
    if not places:
        raise InputError(
            "geo_delays needs the nodes' latitude and longitude, and no node has them. "
            "Give them in a table of nodes."
        )
    unplaced = []
    for link in links:
        if "propagation_delay" in link:
            continue
        if link["from"] in places and link["to"] in places:
            angle = _angle(places[link["from"]], places[link["to"]])
            link["propagation_delay"] = float(f"{angle * EARTH_RADIUS / SPEED_IN_FIBRE:.6g}")
        else:
            unplaced.append(f"{link['from']}->{link['to']}")
    if unplaced:
        reading.notice(
            f"an end has no latitude and longitude on {counted(len(unplaced), 'link')} "
            f"({listing(unplaced)}). There the top-level propagation_delay applies, or else 0."
        )


def _on_earth(name: str, longitude: float, latitude: float) -> tuple[float, float]:
    if not (-180 <= longitude <= 360 and -90 <= latitude <= 90):
        raise InputError(
            f"nodes.{name}: longitude {longitude:g} and latitude {latitude:g} are no place on "
            "Earth, so geo_delays cannot use them. Give degrees."
        )
    return math.radians(longitude), math.radians(latitude)


def _angle(here: tuple[float, float], there: tuple[float, float]) -> float:
    """The angle between two places at the Earth's centre, by the haversine formula."""
    east, north = (math.sin((b - a) / 2) ** 2 for a, b in zip(here, there, strict=True))
    return 2 * math.asin(math.sqrt(min(north + math.cos(here[1]) * math.cos(there[1]) * east, 1)))
