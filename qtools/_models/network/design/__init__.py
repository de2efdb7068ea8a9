"""Questions that take many solutions, or a search: tuning, sizing, routing and deadlock."""
