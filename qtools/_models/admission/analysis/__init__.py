"""The exact analysis of the admission queue, and the thesis's."""
