# pragma version ==0.4.3
"""
@title Each year's death probabilities and annuity factors, by age
"""

from .. import settlement

MAX_AGES: constant(uint256) = 121


event BasisAgreed:
    year: indexed(uint256)


FIRST_AGE: public(immutable(uint256))
LAST_AGE: public(immutable(uint256))

# By year and age: the annuity factor, above 64 bits of q.
packed: HashMap[uint256, HashMap[uint256, uint256]]


@deploy
def __init__(first_age: uint256, last_age: uint256):
    assert first_age <= last_age, "pool: ages out of order"
    assert last_age < MAX_AGES, "pool: last age over 120"
    FIRST_AGE = first_age
    LAST_AGE = last_age


@internal
@view
def check(q: DynArray[uint256, MAX_AGES], annuity: DynArray[uint256, MAX_AGES]):
    ages: uint256 = LAST_AGE + 1 - FIRST_AGE
    assert len(q) == ages and len(annuity) == ages, "pool: not one figure an age"
    for i: uint256 in range(ages, bound=MAX_AGES):
        assert q[i] <= settlement.ONE, "pool: q over 1"
        assert annuity[i] >= settlement.ONE, "pool: annuity under 1"
        # At the last age this leaves only 1, which pays all capital out.
        assert annuity[i] <= (ages - i) * settlement.ONE, "pool: annuity over years left"


@internal
def fix(year: uint256, q: DynArray[uint256, MAX_AGES], annuity: DynArray[uint256, MAX_AGES]):
    for i: uint256 in range(len(q), bound=MAX_AGES):
        self.packed[year][FIRST_AGE + i] = annuity[i] << 64 | q[i]
    log BasisAgreed(year=year)


@internal
@view
def agreed(year: uint256) -> bool:
    return self.packed[year][LAST_AGE] != 0


@internal
@view
def q(year: uint256, age: uint256) -> uint256:
    return self.packed[year][age] & (2**64 - 1)


@internal
@view
def annuity(year: uint256, age: uint256) -> uint256:
    return self.packed[year][age] >> 64
