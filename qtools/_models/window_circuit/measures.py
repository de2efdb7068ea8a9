"""What every method reports about a circuit."""


def measures(throughput: float, overflow_intensity: float) -> dict[str, float]:
    """Packets delivered in order, and restarts, per second."""
    return {"throughput": throughput, "overflow_intensity": overflow_intensity}
