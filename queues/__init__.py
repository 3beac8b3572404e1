"""Queues driven by traces, constants or models."""

from queues._result import Result
from queues._run import Run
from queues._simulate import simulate

__all__ = ["Result", "Run", "simulate"]
