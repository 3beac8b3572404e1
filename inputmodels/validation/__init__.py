"""A model beside its trace in queues, and the automatic choice."""
