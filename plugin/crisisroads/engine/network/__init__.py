"""Links as arrays, marks attached to them, damage, and shortest paths."""
