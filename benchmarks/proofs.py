"""Show what each effort proves of the paper's price form: `python benchmarks/proofs.py`."""

import time

import stochcheck

#: The effort, and the scenarios. None leaves the sample to the check.
RUNS = ((1, None), (3, None), (11, None), (510, 20))

if __name__ == "__main__":
    for effort, scenarios in RUNS:
        started = time.perf_counter()
        result = stochcheck.check("procurement", proof_effort=effort, scenarios=scenarios)
        print(f"effort {effort}: {time.perf_counter() - started:.0f} s", flush=True)
        for case in result.cases:
            found = case.solver
            facts = f"{case.scenarios} scenarios, {found.objective} with the bound {found.bound}"
            print(f"  {case.name}: {found.optimum} on {facts}.", *case.notes, flush=True)
