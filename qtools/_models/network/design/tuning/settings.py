"""The settings that tuning may choose from, with what is known of each so far."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qtools._errors import ConvergenceError, QtoolsError
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design.analyst import MOST_WINDOW, Analyst
from qtools._models.network.design.estimates import (
    Performance,
    Unblocked,
    offered_rates,
    with_mean_lengths,
)
from qtools._models.network.layout import UNLIMITED, Layout, lay_out
from qtools._models.network.limits import limited
from qtools._numerics.arrays import Floats

Setting = tuple[int, ...]  # the windows, then the input limits of `limited_entries`

_FAILURE = 20  # an analysis that fails has used up its passes, about so many times the usual
_PROOF_PER_HOP = 1e4  # what a proof that there is no deadlock costs, in operations


class Settings:
    """Solves and remembers. `work` counts operations, so a search ends alike on any machine.

    `limited_entries` are the nodes with finite buffers where packets enter, and `entering` gives
    the circuits that do so for each one's place in a setting.
    """

    noise = 1e-9  # the round-off of an analysis

    def __init__(self, network: NetworkDescription, report: Callable[[str], None]) -> None:
        self.report = report
        self.network, self.layout = network, lay_out(network)
        layout = self.layout
        entries = np.unique(layout.entry[~layout.exempt])
        self.limited_entries = entries[layout.buffers[entries] < UNLIMITED]
        self.circuits = len(layout.window)
        self.present: Setting = (
            *layout.window.tolist(),
            *layout.input_limit[self.limited_entries].tolist(),
        )
        self.most: Setting = (
            *[MOST_WINDOW] * self.circuits,
            *layout.buffers[self.limited_entries].tolist(),
        )
        self.tightest: Setting = (1,) * len(self.most)
        self.entering = {
            self.circuits + place: np.flatnonzero((layout.entry == node) & ~layout.exempt).tolist()
            for place, node in enumerate(self.limited_entries)
        }

        self.unblocked = Unblocked(layout)
        self.analyst = Analyst(network)
        self.solved: dict[Setting, Performance | None] = {}
        self.error: QtoolsError | None = None
        self.work = 0.0
        self._solutions, self._solving = 0, 0.0
        self._proofs: dict[bool, list[Setting]] = {True: [], False: []}

    @property
    def usual_work(self) -> float:
        """The mean work of a solution so far."""
        return self._solving / max(self._solutions, 1)

    def layout_at(self, setting: Setting) -> Layout:
        """The layout with this setting; one that lists only the windows keeps the input limits."""
        limits = self.layout.input_limit.copy()
        if len(setting) > self.circuits:
            limits[self.limited_entries] = setting[self.circuits :]
        return replace(self.layout, window=np.array(setting[: self.circuits]), input_limit=limits)

    def use_rates(self, queue_rates: Floats) -> None:
        """Change the link rates. Deadlock does not depend on them."""
        self.layout, self.solved = replace(self.layout, queue_rate=queue_rates), {}

    def solve(self, setting: Setting) -> Performance | None:
        """The analysis of a setting; None, leaving the reason in `error`, if it has no answer."""
        if setting not in self.solved:
            self.solved[setting] = self.solve_layout(self.layout_at(setting))
            self.report(f"{len(self.solved):,} settings analysed")
        return self.solved[setting]

    def solve_layout(self, layout: Layout) -> Performance | None:
        """As `solve`, without remembering."""
        try:
            found = self.analyst.solve(layout)
            if not (np.isfinite(found[:2]).all() and np.min(found[:2]) > 0):
                raise ConvergenceError("the analysis failed. Use less extreme rates.")
        except QtoolsError as error:
            self.error = error
            self.work += _FAILURE * max(self.usual_work, self.unblocked.operations)
            return None
        self.work += self.analyst.operations
        self._solutions, self._solving = (
            self._solutions + 1,
            self._solving + self.analyst.operations,
        )
        return found

    def estimate(self, layout: Layout) -> Performance:
        """A far cheaper answer that ignores the buffers."""
        self.work += self.unblocked.operations
        if (layout.packet_length != 1).any():
            layout = with_mean_lengths(layout, offered_rates(layout))
        return self.unblocked.solve(layout)

    def known_unsafe(self, setting: Setting) -> bool:
        """Whether a setting that is nowhere looser was found able to deadlock."""
        tried = self._proofs[False]
        return bool(tried) and bool((np.array(tried) <= setting).all(axis=1).any())

    def safe(self, setting: Setting) -> bool:
        """Whether the setting is proved free of deadlock. Tightening one keeps it so."""
        if not limited(self.layout) or self.layout.when_full == "drop":
            return True
        if self.known_unsafe(setting):
            return False
        if self._proofs[True] and (np.array(self._proofs[True]) >= setting).all(axis=1).any():
            return True
        self.work += _PROOF_PER_HOP * len(self.layout.hop_queue)
        safe = not can_deadlock(self.layout_at(setting))
        self._proofs[safe].append(setting)
        return safe

    def filling_windows(self) -> Floats:
        """The packets that each circuit has under way at its fair share, if none of them waits."""
        layout = self.layout
        round_trip = layout.over_routes(layout.route_sending) * layout.packet_length
        round_trip += layout.over_routes(layout.route_flight + layout.route_return)
        return fair_shares(layout) * round_trip

    def apply(self, network: NetworkDescription, setting: Setting) -> NetworkDescription:
        """`network` with this setting, written at the top level where all entries agree."""
        fields = network.to_dict()
        windows, limits = setting[: self.circuits], setting[self.circuits :]
        fields["window"] = windows[0] if len(set(windows)) == 1 else None
        for circuit, window in zip(fields["circuits"], windows, strict=True):
            circuit["window"] = None if fields["window"] else window

        entries = {entry["name"]: entry for entry in fields.get("nodes", [])}
        uniform = not entries and len(set(limits)) == 1
        for node, limit in zip(self.limited_entries, limits, strict=True):
            name = self.layout.node_names[node]
            if limit == self.layout.input_limit[node]:
                continue
            if uniform:
                fields["input_limit"] = limit
            else:
                entries.setdefault(name, {"name": name})["input_limit"] = limit
        return type(network)(**fields | {"nodes": [*entries.values()]})


def fair_shares(layout: Layout) -> Floats:
    """The max-min fair throughputs: all rise together until a link or the offer stops each."""
    flow, circuits = Unblocked(layout).flow, len(layout.window)
    shares, rising = np.zeros(circuits), np.ones(circuits, dtype=bool)
    while rising.any():
        users = flow(rising.astype(float))
        spare = np.maximum(layout.queue_rate - flow(shares), 0)
        room = np.divide(spare, users, out=np.full(len(users), np.inf), where=users > 0)
        own = layout.arrival_rate - shares
        np.minimum.at(own, layout.hop_circuit, room[layout.hop_queue])
        step = own[rising].min()
        shares += step * rising
        rising &= own > step
    return shares
