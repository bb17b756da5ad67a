"""One module for each thing that cmtw does for a planner."""
