"""Runs that many tests make."""

from functools import partial

from crisisroads.engine import api

free_plan = partial(api.run, "evacuate", orders=False)
