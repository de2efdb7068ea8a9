"""The columns of the three tables, and the field and unit that a heading stands for."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qtools._models.units import parse_quantity


class Heading(NamedTuple):
    """`assumed` marks a unit whose capitals had to be supplied, as in `bandwidth_mbps`."""

    name: str
    unit: str = ""
    assumed: bool = False


class Columns(NamedTuple):
    """What a table may hold. Its header must have all the columns of one set in `required`."""

    types: Mapping[str, type]
    synonyms: Mapping[str, str]
    required: Sequence[set[str]]

    def named(self, words: str) -> str:
        """The field that `words` stand for."""
        name = re.sub(r"[\s_-]+", "_", words.strip().casefold())
        return self.synonyms.get(name, name)

    def heading(self, cell: object) -> Heading:
        """The field and unit in "delay", "Delay (ms)", "delay [ms]", "delay in ms", "delay_ms"."""
        text = str(cell).strip().replace("（", "(").replace("）", ")")
        name = self.named(text)
        if name in self.types or len(text) > 80:
            return Heading(name)
        for gap in re.finditer(r"(?i)[\s_,]*[(\[]\s*(?:in )?|[\s_]in[\s_]|[\s_,/-]+", text):
            field, unit = self.named(text[: gap.start()]), text[gap.end() :].rstrip(" )]")
            if self.types.get(field) is float and (heading := with_unit(field, unit)):
                return heading
        return Heading(name)


def with_unit(field: str, unit: str) -> Heading | None:
    """The heading of a `field` in `unit`, if that is one. Headings are often all in one case."""
    unit = re.sub(r"(?i)_(?:per_)?(?=s$)", "/", unit)
    if _is_unit(unit):
        return Heading(field, unit)
    if unit == "MS":
        return Heading(field, "ms", assumed=True)
    if match := re.fullmatch(r"([kmgt]?)(?:bps|bit/?s|bits/s)", unit.lower()):
        return Heading(field, f"{match[1].upper().replace('K', 'k')}bit/s", assumed=True)
    return None


def _is_unit(text: str) -> bool:
    try:
        return parse_quantity(f"1 {text}").dimension != "none"
    except ValueError:
        return False


def _meaning(field: str, words: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), field)


_ENDS = {
    **_meaning("from", "source src origin start"),
    **_meaning("to", "target destination dst dest end"),
}
LINKS = Columns(
    {
        **dict.fromkeys(["from", "to"], str),
        **dict.fromkeys(["rate", "propagation_delay", "weight", "queue_limit"], float),
        "duplex": bool,
    },
    {
        **_ENDS,
        **_meaning("rate", "capacity bandwidth link_rate bw speed link_speed data_rate datarate"),
        **_meaning("propagation_delay", "delay latency propagation"),
        **_meaning("weight", "cost metric"),
        **_meaning("queue_limit", "queue_size max_queue_size"),
    },
    [{"from", "to"}],
)
CIRCUITS = Columns(
    {
        **dict.fromkeys(["name", "route", "from", "to"], str),
        **dict.fromkeys(["window", "arrival_rate", "ack_delay", "packet_bits"], float),
        **dict.fromkeys(["on_time", "off_time", "access_rate", "priority_share"], float),
        **dict.fromkeys(["admission_queue", "preemptive", "exempt"], bool),
    },
    {
        **_ENDS,
        **_meaning("arrival_rate", "demand traffic"),
        **_meaning("packet_bits", "packet_size packet_length"),
        "circuit": "name",
        "path": "route",
    },
    [{"from", "to"}, {"route"}],
)
NODES = Columns(
    {
        **dict.fromkeys(["name", "label"], str),
        **dict.fromkeys(["buffers", "input_limit", "exit_rate"], float),
        **dict.fromkeys(["x", "y", "longitude", "latitude"], float),
    },
    {"node": "name", "lat": "latitude", **_meaning("longitude", "lon long lng")},
    [{"name"}],
)
