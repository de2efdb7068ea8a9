"""The settings that tuning may choose from, with what is known of each so far."""

from dataclasses import replace

import numpy as np

from qtools._errors import ConvergenceError, QtoolsError
from qtools._models.network.deadlock_proof import can_deadlock
from qtools._models.network.description import NetworkDescription
from qtools._models.network.design.estimates import Analyst, Performance, Unblocked
from qtools._models.network.layout import UNLIMITED, Layout, lay_out
from qtools._numerics.arrays import Floats

Setting = tuple[int, ...]  # the windows, then the input limits of `limited_entries`

MOST_WINDOW = 100_000
_PROOF_PER_HOP = 1e4  # what a proof that there is no deadlock costs, in operations


class Settings:
    """Solves and remembers. `work` counts operations, so a search ends alike on any machine.

    `limited_entries` are the nodes with finite buffers where packets enter.
    """

    def __init__(self, network: NetworkDescription) -> None:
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

        self.unblocked = Unblocked(layout)
        self.analyst = Analyst(self.layout_at((2,) * self.circuits))
        self.solved: dict[Setting, Performance | None] = {}
        self.error: QtoolsError | None = None
        self.work = 0.0
        self._proofs: dict[bool, list[Setting]] = {True: [], False: []}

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
        return self.solved[setting]

    def solve_layout(self, layout: Layout) -> Performance | None:
        """As `solve`, without remembering."""
        try:
            found = self.analyst.solve(layout)
            if not (np.isfinite(found).all() and np.min(found) > 0):
                raise ConvergenceError("the analysis failed. Use less extreme rates.")
        except QtoolsError as error:
            self.error = error
            self.work += 20 * max(self.analyst.operations, self.unblocked.operations)
            return None
        self.work += self.analyst.operations
        return found

    def estimate(self, layout: Layout) -> Performance:
        """A far cheaper answer that ignores the buffers."""
        self.work += self.unblocked.operations
        return self.unblocked.solve(layout)

    def known_unsafe(self, setting: Setting) -> bool:
        """Whether a setting that is nowhere looser was found able to deadlock."""
        tried = self._proofs[False]
        return bool(tried) and bool((np.array(tried) <= setting).all(axis=1).any())

    def safe(self, setting: Setting) -> bool:
        """Whether the setting is proved free of deadlock. Tightening one keeps it so."""
        if (self.layout.buffers >= UNLIMITED).all():
            return True
        if self.known_unsafe(setting):
            return False
        if self._proofs[True] and (np.array(self._proofs[True]) >= setting).all(axis=1).any():
            return True
        self.work += _PROOF_PER_HOP * len(self.layout.hop_queue)
        safe = not can_deadlock(self.layout_at(setting))
        self._proofs[safe].append(setting)
        return safe

    def fair_shares(self) -> Floats:
        """The max-min fair throughputs: all rise together until a link or the offer stops each."""
        layout = self.layout
        circuit_of_hop = layout.route_circuit[layout.hop_route]
        shares, rising = np.zeros(self.circuits), np.ones(self.circuits, dtype=bool)
        while rising.any():
            users = self.unblocked.flow(rising.astype(float))
            spare = np.maximum(layout.queue_rate - self.unblocked.flow(shares), 0)
            room = np.divide(spare, users, out=np.full(len(users), np.inf), where=users > 0)
            own = layout.arrival_rate - shares
            np.minimum.at(own, circuit_of_hop, room[layout.hop_queue])
            step = own[rising].min()
            shares += step * rising
            rising &= own > step
        return shares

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
