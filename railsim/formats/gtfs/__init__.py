"""GTFS feeds: one day of rail trips, and the network that they imply."""
