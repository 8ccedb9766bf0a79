"""The ways in besides the API: the command line, the worker, and the layers that Processing hands over."""

import logging
import os


def quiet_matplotlib() -> None:
    """Keep matplotlib from using a screen, and from remarking on its font cache or on a read-only home folder.

    UXsim and osmnx load it, but nothing is drawn with it. A program that calls the API keeps its own settings.
    """
    os.environ["MPLBACKEND"] = "agg"
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
