"""The planner: an optimiser that proposes plans, and the schedule on which it runs."""
