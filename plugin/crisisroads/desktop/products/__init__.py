"""The products that QGIS draws. They are made from files alone, never from the user's project."""
