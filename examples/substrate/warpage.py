"""Reduces CalculiX's table of displacements to the warpage of the substrate's underside."""

from pathlib import Path

if __name__ == "__main__":
    rows = [line.split() for line in Path("cooling.dat").read_text().splitlines()]
    heights = [float(row[3]) for row in rows if len(row) == 4 and row[0].isdigit()]
    print(f"warpage = {max(heights) - min(heights):.7g}")
