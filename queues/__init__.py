"""Queues driven by traces, constants or models."""
