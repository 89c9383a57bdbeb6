"""Simulators that the experiments start."""
