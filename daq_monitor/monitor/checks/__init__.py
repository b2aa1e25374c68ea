"""Finds faults in a source's gauges."""
