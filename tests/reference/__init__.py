"""Values computed apart from this code. They are checks, never inputs.

- sphere_clusters.json: G of small arrangements, by HYDROLIB (K. Hinsen, Computer Physics
  Communications, 1995) with no lubrication term.
- whole_cell.json: Γ of three 300-sphere cells, by HYDROLIB at order 3. Its body's centres lie on
  the spheroid, not moved inward.
- chambers.csv: the built-in cell between walls, with 16 phases and a rigid base, by an independent
  solver with another body shell: Γ at φL = φR = 0 (`a` is α), speeds in µm/s, and `floquet`. The
  error of Γ is to be under 0.5%, and the rest within 2% + 0.002.
- default_landscape.csv: 18 points of the built-in study, by an independent order-3 solver and
  SciPy's LSODA. Its body shell is another than ours, so agreement is to 2% + 0.002.
- ensemble.csv: long runs of the built-in cell (order 1, 16 phases, rigid base) by Heun's method
  with 600 steps in a period: 400,000 periods with noise, 4,000 without. Frequencies are to agree
  within 0.004, `coherence` and `entrainment` within 0.02, and slips within 10% + 0.0005.
- flagella.csv: locked states of the built-in cell with flagella that yield, at order 1, with 16
  phases, a rigid base and 5 amplitudes from 0.8 to 1.2, by an independent solver, LSODA and finite
  differences. Agreement is to 3% + 0.002, and `frequency` to 0.2%.
"""

import csv
import json
from pathlib import Path

_HERE = Path(__file__).parent
CLUSTERS = json.loads((_HERE / "sphere_clusters.json").read_text())
WHOLE_CELL = json.loads((_HERE / "whole_cell.json").read_text())
CHAMBERS = list(csv.DictReader((_HERE / "chambers.csv").read_text().splitlines()))
FLAGELLA = list(csv.DictReader((_HERE / "flagella.csv").read_text().splitlines()))
LANDSCAPE = list(csv.DictReader((_HERE / "default_landscape.csv").read_text().splitlines()))
ENSEMBLE = list(csv.DictReader((_HERE / "ensemble.csv").read_text().splitlines()))
