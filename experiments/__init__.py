"""Measurements of speed, and ablations. `make bench` and `make ablations` run them."""
