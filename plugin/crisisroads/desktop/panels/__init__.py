"""The steps of the dock, one panel each."""
