"""A plan as a workbook, a web page, GeoJSON or CSV."""
