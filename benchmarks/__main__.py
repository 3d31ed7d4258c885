"""Run every benchmark, and rewrite the figures of docs/performance.md."""

import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from pydispatch import load_case, random_fleet
from pydispatch_core.kernels import vector

from . import bands, kernels, proofs, scaling, targets
from .page import duration, rewrite, target_table
from .reference import THESIS_SYSTEMS


def main() -> None:
    _announce("Local bands beside Ipopt")
    large = bands.measure(random_fleet(1000), repeats=2)
    systems = {name: bands.measure(load_case(name), repeats=5) for name in THESIS_SYSTEMS}
    t40, t1000 = systems["santos40"].ipopt, large.ipopt
    _announce("Fronts and sweeps")
    results = targets.local_bands(systems, large) + targets.santos40(t40) + targets.large_fronts(t1000)
    _announce("Large fleets")
    runs = scaling.measure()
    scaling.plot(runs, {40: t40, 1000: t1000})
    _announce("Proofs beside SCIP")
    scip_table, scip_targets = proofs.beside_scip()
    results += [*targets.largest_fleets(runs, t1000), *scip_targets, targets.import_time()]
    _announce("Fronts beside NSGA-II")
    parts = {
        "machine": _machine(),
        "targets": f"T40 is {duration(t40)} and T1000 is {duration(t1000)}.\n\n{target_table(results)}",
        "bands": bands.report(
            {f"`{name}`": result for name, result in systems.items()} | {"1,000 units": large}
        ),
        "scip": scip_table,
        "nsga": proofs.beside_nsga(),
        "scaling": scaling.report(runs),
        "kernels": kernels.report(),
    }
    rewrite("performance.md", parts)
    print(parts["targets"])


def _announce(step: str) -> None:
    print(f"{step}...", file=sys.stderr, flush=True)


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "casadi", "pyscipopt", "pymoo"))
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{vector.in_use()} kernels; {platform.system()}, Python {platform.python_version()}; {packages}."
    )


if __name__ == "__main__":
    main()
