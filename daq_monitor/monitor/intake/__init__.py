"""Decides which rows count, and what their dates say: repeats, gaps and steps of the clock."""
