"""The closed model of a network with windows, and the parts that it iterates together."""
