"""From a plan to a full cube: the tasks, and their fan-out to a cluster."""
