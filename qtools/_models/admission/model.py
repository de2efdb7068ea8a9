"""The public class, which joins the description to its methods."""

from typing import Any, ClassVar

from qtools._models.admission.description import AdmissionDescription
from qtools._models.admission.layout import saturation_rate
from qtools._models.admission.methods import METHODS
from qtools._models.method import Methods
from qtools._models.model import Model


class Admission(AdmissionDescription, Model):
    __doc__ = AdmissionDescription.__doc__
    _table: ClassVar[Methods[Any]] = METHODS

    def saturation_rate(self) -> float:
        """The most messages/s that this window can carry: those of a source that never pauses."""
        return saturation_rate(self)

    def best_load(self, method: str = "exact") -> float:
        """The arrival rate (messages/s) that gives this window its most power, by an analysis."""
        from qtools._models.admission.design import best_load

        return best_load(self, method)

    def best_window(
        self, method: str = "exact", *, shortfall: float = 0.01, at_best_load: bool = False
    ) -> int:
        """The smallest window whose power is within `shortfall` (relative) of the best window's.

        Windows are compared at this `arrival_rate` or, with `at_best_load`, each at its own best
        load, as in the thesis's figure 5.7. Where messages wait, the true power rises with every
        added token, so only the thesis's approximation allows a `shortfall` of 0.
        """
        from qtools._models.admission.design import best_window

        return best_window(self, method, shortfall, at_best_load)
