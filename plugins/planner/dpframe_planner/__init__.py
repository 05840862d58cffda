"""A planner's day: tables of stops and vehicles, VROOM's requests, and plans for people."""
