"""The QGIS side. It imports only QGIS, `spec` and the standard library, and runs on Python 3.9."""
