"""The writers of plans for people."""

from dpframe.io import Writer

_XLSX, _MAP, _HTML = (f"dpframe_planner.reports.plan_{kind}" for kind in ("xlsx", "geojson", "html"))
WRITERS = [
    Writer(
        "xlsx", f"{_XLSX}:format_xlsx", ".xlsx", check=f"{_XLSX}:require_openpyxl", recognise=f"{_XLSX}:is_workbook"
    ),
    Writer("geojson", f"{_MAP}:format_geojson", ".geojson", check=f"{_MAP}:require_globe", recognise=f"{_MAP}:is_map"),
    Writer("html", f"{_HTML}:format_html", ".html", recognise=f"{_HTML}:is_report"),
]
