"""Check generated games, and time a game of 20 players against one player's problem.

python benchmarks/games.py 1000         # seeds 0 to 999
python benchmarks/games.py 100 500      # seeds 500 to 599

It exits 1 on a wrong verdict, on 3% or more `inconclusive`, or on a ratio above 25.
"""

import sys
import time
from collections import Counter

import numpy as np

import stochcheck
from generator import games

PLAYERS, MOST_RATIO, MOST_OPEN = 20, 25, 0.03


def seconds(study) -> float:
    """The least CPU time of three checks."""
    times = []
    for _ in range(3):
        started = time.process_time()
        assert stochcheck.check(study).verdict == "agree"
        times.append(time.process_time() - started)
    return min(times)


def ratio() -> float:
    """One player's problem is the same model, with its rivals fixed at the equilibrium."""
    drawn, ones = games.cournot(np.random.default_rng(0), PLAYERS), np.ones(PLAYERS)
    game = games.study_of(drawn, drawn.point, ones, ones)

    def alone(p):
        m = game.model(p, {})
        for i in range(1, PLAYERS):
            m.x[i].fix(drawn.point[i])
            m.payoff[i].deactivate()
        return m

    one = stochcheck.Study(model=alone, claim=lambda p: {"first_stage": {"x[0]": drawn.point[0]}})
    return seconds(game) / seconds(one)


def main(count: int, first: int = 0) -> int:
    tally: Counter[str] = Counter()
    for seed in range(first, first + count):
        family, study, is_right = games.generated(seed)
        (case,) = stochcheck.check(study).cases
        is_open = case.verdict == "inconclusive"
        outcome = (
            "inconclusive" if is_open else ("wrong", "right")[(case.verdict == "agree") == is_right]
        )
        tally[outcome] += 1
        if outcome != "right":
            print(
                f"{outcome}: seed {seed}, {family}, is_right={is_right}. {case.reason}",
                flush=True,
            )
    found = ratio()
    print(f"{count} checks: {tally['wrong']} wrong, {tally['inconclusive']} inconclusive.")
    print(f"{PLAYERS} players take {found:.1f} times as long as one.")
    return int(
        bool(tally["wrong"]) or tally["inconclusive"] > MOST_OPEN * count or found > MOST_RATIO
    )


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or [1000])))
