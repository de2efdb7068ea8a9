"""The result of the analysis, which holds the policy beside the measures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qtools._models.result import Result

if TYPE_CHECKING:
    import pandas as pd


class PolicyResult(Result):
    """A result that also holds the policy.

    details["policy"][downstream][external] is a text whose character number `transit` is "1" if
    an external message is admitted in that state, and "0" if not.
    """

    @property
    def policy(self) -> pd.DataFrame:
        """A row for each state: `external` and `transit` at M1, `downstream` at M2, and `admit`."""
        import pandas as pd

        rows = [
            (external, transit, downstream, decision == "1")
            for downstream, plane in enumerate(self.details["policy"])
            for external, decisions in enumerate(plane)
            for transit, decision in enumerate(decisions)
        ]
        return pd.DataFrame(rows, columns=["external", "transit", "downstream", "admit"])
