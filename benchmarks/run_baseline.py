"""The baseline of a run: one SimPy process a member, a step a year. It prints the member-years that it lived.

It only draws deaths. It settles nothing and writes nothing, so it flatters itself beside `tontine run`.
"""

import math
import random
import sys

import simpy

FIRST_AGE = 65
LAST_AGE = 120
A = 0.00022
B = 2.7e-6
C = 1.124
Q = [1 - math.exp(-A - B * C**age * (C - 1) / math.log(C)) for age in range(FIRST_AGE, LAST_AGE)] + [1.0]


def member(env: simpy.Environment, chance: random.Random, alive: list[int]) -> simpy.events.ProcessGenerator:
    for year, q in enumerate(Q):
        alive[year] += 1
        yield env.timeout(1)
        if chance.random() < q:
            return


def main(members: int) -> None:
    env = simpy.Environment()
    chance = random.Random(1)
    alive = [0] * len(Q)
    for _ in range(members):
        env.process(member(env, chance, alive))
    env.run()
    print(sum(alive))


if __name__ == "__main__":
    main(int(sys.argv[1]))
