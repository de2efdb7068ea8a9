"""The Transport layer, the MAC layer, and the coupling that makes them agree."""
