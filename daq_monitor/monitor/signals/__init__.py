"""Turns one source's readings into strain, temperature and distance."""
