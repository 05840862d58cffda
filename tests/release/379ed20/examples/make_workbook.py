"""Writes instances/orders.xlsx: a made-up day of deliveries around Utrecht, with its vehicles."""

import datetime
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Font

TRADES = ["Bakery", "Café", "Florist", "Grocer", "Hotel", "Canteen", "Butcher", "Pharmacy"]
QUARTERS = ["Noord", "Oost", "Zuid", "West"]
COLD = ("Butcher", "Grocer")


def at(hour: float) -> datetime.time:
    return datetime.time(int(hour), int(60 * (hour % 1)))


def orders(rng: np.random.Generator) -> list[list[object]]:
    header = ["Name", "Latitude", "Longitude", "Weight (kg)", "Volume (m3)", "From", "Until", "Service (min)", "Skills"]
    rows: list[list[object]] = [header, ["Depot", 52.09, 5.11, 0, 0, at(7), at(17), 0]]
    for turn, quarter in enumerate(QUARTERS):
        for trade in TRADES:
            angle, km = np.pi / 2 * (1 - turn + rng.uniform(-0.5, 0.5)), rng.uniform(3, 14)
            place = [round(52.09 + km * np.sin(angle) / 111, 4), round(5.11 + km * np.cos(angle) / 68, 4)]
            weight, opens = 5 * int(rng.integers(6, 30)), int(rng.integers(8, 12))
            load = [weight, round(weight / rng.uniform(120, 260), 1)]
            window = [at(opens), at(opens + 3)] if rng.random() < 0.7 else [None, None]
            service = 5 * int(rng.integers(2, 6))
            rows.append([f"{trade} {quarter}", *place, *load, *window, service, "cold" if trade in COLD else None])
    rows.append(["Building site", 52.155, 5.21, 300, 1.0, None, None, 30, "crane"])
    rows.append(["Market hall", 52.03, 4.99, 60, 0.4, at(6), at(7), 15])
    return rows


VEHICLES = [
    ["Vehicle", "Count", "Capacity (kg)", "Capacity (m3)", "Shift", "Break (min)", "Break window", "Skills"],
    ["Van", 3, 750, 5, "7:30-15:30", 30, "11:00-12:30"],
    ["Cold truck", 1, 1100, 8, "7:00-15:30", 30, "11:00-12:30", "cold"],
]


def main() -> None:
    book = Workbook()
    book.remove(book.active)
    for title, rows in (("Orders", orders(np.random.default_rng(4))), ("Vehicles", VEHICLES)):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in sheet.columns:
            cells[0].font, sheet.column_dimensions[cells[0].column_letter].width = Font(bold=True), 16
            for cell in cells:
                cell.number_format = "hh:mm" if isinstance(cell.value, datetime.time) else "General"
    book.save(Path(__file__).parent / "instances" / "orders.xlsx")


if __name__ == "__main__":
    main()
