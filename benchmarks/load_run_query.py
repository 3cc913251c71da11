"""Load, run and query a synthetic city, beside the least that any loader must do.

python benchmarks/load_run_query.py [--buildings 1000000] [--repeats 3]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import QUAKEWARD, Scorecard, measure, median, peer

GENERATOR = Path(__file__).with_name("synthetic_city.py")
SCENARIO = """
inventory = "city"
{districts}
[hazard]
kind = "given"
pga_gal = 320

[[vulnerability]]
model = "onose"
states = {{ I = "slight", II = "moderate", III = "extensive", IV = "complete" }}

[[vulnerability]]
model = "hazus"
"""
DISTRICTS = {"column": "", "grid": 'districts = "grid:1km"', "polygons": 'districts = "wards"'}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--buildings", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    costs = {}
    with tempfile.TemporaryDirectory() as folder:
        measure(sys.executable, GENERATOR, folder, arguments.buildings)
        for name, districts in DISTRICTS.items():
            Path(folder, f"{name}.toml").write_text(SCENARIO.format(districts=districts))
        for repeat in range(arguments.repeats):
            quakeward = [*QUAKEWARD, "--db", f"sqlite:///{repeat}.db"]
            commands = {
                "yardstick": [sys.executable, peer("yardstick.py"), "buildings.csv"],
                "load": [*quakeward, "load", "inventory", "buildings.csv", "--name", "city"],
                "load wards": [*quakeward, "load", "districts", "wards.csv", "--name", "wards"],
                **{f"run, {name}": [*quakeward, "run", f"{name}.toml"] for name in DISTRICTS},
                "damage": [*quakeward, "damage", "grid"],
                "load again": [*quakeward, "load", "inventory", "buildings.csv", "--name", "city"],
            }
            for name, command in commands.items():
                costs.setdefault(name, []).append(measure(*command, cwd=folder))
    cost = {name: median(repeats) for name, repeats in costs.items()}
    card = Scorecard()
    for name, value in cost.items():
        print(f"{name:16}{value}")
    card.at_most("load / yardstick, CPU", cost["load"].cpu_s / cost["yardstick"].cpu_s, 3)
    card.at_most("load, peak MB", cost["load"].peak_mb, 1500)
    for name in DISTRICTS:
        card.at_most(f"run by {name} / load, CPU", cost[f"run, {name}"].cpu_s / cost["load"].cpu_s, 1)
        card.at_most(f"run by {name} / load, wall", cost[f"run, {name}"].wall_s / cost["load"].wall_s, 1)
    card.at_most("damage, wall seconds", cost["damage"].wall_s, 1)
    card.close()


if __name__ == "__main__":
    main()
