"""Drivers by the names that the configuration gives them."""

from ._registry import front_end_driver, stage_driver

__all__ = ["front_end_driver", "stage_driver"]
