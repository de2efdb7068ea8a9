"""Howard's policy iteration (section 7.3.7), and the measures under a policy (7.3.8)."""

from typing import Any

import numpy as np

from qtools._errors import ConvergenceError
from qtools._models.dynamic_control.description import DynamicControlDescription
from qtools._models.dynamic_control.layout import Process
from qtools._numerics.arrays import Flags, Floats, Ints3
from qtools._numerics.markov import stationary
from qtools._numerics.markov_rewards import relative_values

_MOST_ITERATIONS = 100  # a handful is usual
_FEW_STATES = 3000  # up to here, factorizing is quicker than iterating
_TIE = 1e-9  # of the largest reward: a smaller advantage does not change a decision
_MOST_OVERLOAD = 1e6  # beyond it, the advantages of decisions are lost in round-off
_REMEDY = "Use less extreme rates or fewer buffers, or set input_limit."


def solve_control(model: DynamicControlDescription) -> tuple[dict[str, Any], dict[str, Any]]:
    """The measures and details of the optimal policy, or of the static one of an input limit."""
    process = Process(model)
    if model.input_limit is None:
        admit = optimal_policy(process)
    else:
        admit = process.has_room & (process.external < model.input_limit)
    probabilities = stationary(process.rates(admit), what="the tandem's chain", remedy=_REMEDY)

    measures = {"gain": probabilities @ process.rewards(admit)}
    delays = {}
    for name, rate, accepted, held in [
        ("transit", model.transit_rate, process.has_room, process.transit),
        ("external", model.external_rate, admit, process.external),
    ]:
        measures[f"{name}_throughput"] = throughput = rate * (probabilities @ accepted)
        if throughput > 0:
            delays[f"{name}_delay"] = probabilities @ held / throughput  # eqs. 7.17 and 7.18
    table = _table(process, admit)
    texts = [
        ["".join(map(str, row[: len(row) - external])) for external, row in enumerate(plane)]
        for plane in table.transpose(2, 0, 1).tolist()
    ]
    return measures | delays, {"states": process.size, "policy": texts}


def optimal_table(model: DynamicControlDescription) -> Ints3:
    """The optimal policy as a node would store it: 1 at [external, transit, downstream] admits."""
    process = Process(model)
    return _table(process, optimal_policy(process))


def _table(process: Process, admit: Flags) -> Ints3:
    table = np.zeros(process.shape, dtype=np.int64)
    table[process.external, process.transit, process.downstream] = admit
    return table


def optimal_policy(process: Process) -> Flags:
    """Start by admitting whenever there is room, and improve until no decision changes."""
    model, room = process.model, process.has_room
    if max(model.transit_rate, model.external_rate) > _MOST_OVERLOAD * model.link_rate:
        raise ConvergenceError(
            f"link_rate = {model.link_rate:g}: messages arrive over {_MOST_OVERLOAD:g} times "
            f"faster, and round-off would decide the policy. {_REMEDY}"
        )
    worth = model.external_reward - model.delay_penalty
    # In a flood of external messages the next chance to admit comes soon, so each matters less.
    flood = max(1.0, model.external_rate / model.link_rate)
    tie = _TIE * max(model.transit_reward, abs(worth)) / flood
    admit, seen = room.copy(), set()
    direct = process.size <= _FEW_STATES or not model.downstream_blocking
    values: Floats = np.zeros(process.size)
    for _ in range(_MOST_ITERATIONS):
        seen.add(admit.tobytes())
        rates, rewards = process.rates(admit), process.rewards(admit)
        while (solved := relative_values(rates, rewards, values, direct=direct)) is None:
            direct = True
        values = solved
        advantage = worth + values[process.after_admission] - values[room]
        improved = admit.copy()
        improved[room] = np.where(np.abs(advantage) > tie, advantage > 0, admit[room])
        if improved.tobytes() in seen:  # an earlier policy can recur only through round-off
            return admit
        admit = improved
    raise ConvergenceError(
        f"policy iteration did not settle in {_MOST_ITERATIONS} improvements. {_REMEDY}"
    )
