"""What the desktop and the engine agree on. Standard library only, Python 3.9 and later."""
