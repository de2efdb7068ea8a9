"""The circuit's exact chain, and van den Berg and Boxma's approximation."""
