"""Speed, memory and fidelity targets. Run `python -m benchmarks [NAME ...]`."""
