"""From a scenario to a plan of steps, their execution, and the queries on what they stored."""
