"""Stages, front ends and sweep processing."""
