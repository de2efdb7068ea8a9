"""Van den Berg and Boxma's virtual circuit: a sliding window and a last buffer that overflows."""

from qtools._models.window_circuit.model import WindowCircuit

__all__ = ["WindowCircuit"]
