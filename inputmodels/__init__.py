"""Turn measured interarrival and service times into random streams for SimPy."""
