"""The analyses of a network. Each finds a `SteadyState` of a `Layout`."""
