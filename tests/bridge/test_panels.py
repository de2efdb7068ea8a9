import pandas as pd
import pytest

from qtools.study.bridge_loss import wait_throughput_loss


@pytest.mark.parametrize("colour", [None, "buffer"])
def test_the_loss_is_drawn_as_the_bridge_is(colour):
    curves = pd.DataFrame({"rate": [1, 2], "buffer": 5, "bridge_loss": [0.1, 0.2]})
    curves = curves.assign(
        terminal_wait=3, bridge_wait=4, terminal_throughput=5, bridge_throughput=6
    )
    waits, _, losses = wait_throughput_loss(curves, "rate", xlabel="Rate", colour=colour)
    looks = {
        line.get_ydata()[0]: (line.get_color(), line.get_linestyle())
        for line in [*waits.lines, *losses.lines]
    }
    assert looks[0.1] == looks[4] != looks[3]
