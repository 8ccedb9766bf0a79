"""What the products of a result say, whoever writes them: the engine (workbook, GPX, KML) or QGIS (the rest)."""
