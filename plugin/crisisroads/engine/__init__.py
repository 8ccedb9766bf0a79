"""The engine: reads sources, keeps the network and solves. It never imports QGIS."""
