"""The bridge as a queue with vacations, and two chains of the terminals' states."""
