"""Code that both the desktop and the engine run. Like `spec`, it needs only the standard library of Python 3.9."""
