"""Queueing models of flow-controlled packet networks and token rings.

    import qtools as qt

    network = qt.load("five_node")
    network.replace(window=5).solve("reduced").circuits

The names in `__all__`, and those of `qtools.study`, are public. Every module whose name starts
with an underscore is private. Names are imported on first use, so the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qtools._errors import (
    CheckError as CheckError,
    ConvergenceError as ConvergenceError,
    DeadlockError as DeadlockError,
    InputError as InputError,
    QtoolsError as QtoolsError,
    TooLargeError as TooLargeError,
    UnstableError as UnstableError,
    UnsupportedError as UnsupportedError,
)
from qtools._models.kinds import KINDS

if TYPE_CHECKING:
    from qtools._formats.importing import import_network as import_network
    from qtools._formats.loading import load as load
    from qtools._formats.saving import save as save
    from qtools._models.admission import Admission as Admission
    from qtools._models.bridge import BridgeRing as BridgeRing, TwoRings as TwoRings
    from qtools._models.buffer_sharing import BufferSharing as BufferSharing
    from qtools._models.dynamic_control import (
        DynamicControl as DynamicControl,
        PolicyResult as PolicyResult,
    )
    from qtools._models.homogeneous import HomogeneousNetwork as HomogeneousNetwork
    from qtools._models.lan import TwoLayerLan as TwoLayerLan
    from qtools._models.model import Model as Model
    from qtools._models.network import Network as Network
    from qtools._models.network.design.capacity import Assignment as Assignment
    from qtools._models.network.design.deadlock import Deadlock as Deadlock
    from qtools._models.network.design.routing import NewRoute as NewRoute
    from qtools._models.network.design.trace import Trace as Trace
    from qtools._models.network.design.tuning import Tuning as Tuning
    from qtools._models.permits import PermitNetwork as PermitNetwork
    from qtools._models.polling import PollingRing as PollingRing
    from qtools._models.product_form import Cost as Cost, ProductForm as ProductForm
    from qtools._models.reserved_priority import ReservedPriority as ReservedPriority
    from qtools._models.result import Result as Result
    from qtools._models.window_circuit import WindowCircuit as WindowCircuit
    from qtools.study._sweep import sweep as sweep

__version__ = "0.1.0"

_HOMES = {
    "Assignment": "_models.network.design.capacity",
    "Cost": "_models.product_form",
    "Deadlock": "_models.network.design.deadlock",
    "Model": "_models.model",
    "NewRoute": "_models.network.design.routing",
    "PolicyResult": "_models.dynamic_control",
    "Result": "_models.result",
    "Trace": "_models.network.design.trace",
    "Tuning": "_models.network.design.tuning",
    "import_network": "_formats.importing",
    "load": "_formats.loading",
    "save": "_formats.saving",
    "sweep": "study._sweep",
    **{name: f"_models.{family}" for family, name in KINDS.values()},
}


def __dir__() -> list[str]:
    return sorted([*_HOMES, *(name for name in globals() if name.endswith("Error"))])


if not TYPE_CHECKING:
    __all__ = __dir__()

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'qtools' has no attribute {name!r}")
        return getattr(import_module(f"qtools.{_HOMES[name]}"), name)
