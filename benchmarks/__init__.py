"""Speed and memory. `make bench` runs every module here that has a `run`; `ARGS=name` picks some."""
