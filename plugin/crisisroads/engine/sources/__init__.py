"""Roads and marks in: OpenStreetMap, line files and point tables."""
