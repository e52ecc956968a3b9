"""A Golomb ruler in PyCSP3, solved and certified. Needs the `pycsp3` extra."""

from pycsp3 import AllDifferent, Increasing, VarArray, bound, minimize, satisfy, values

import veridic.pycsp3

x = VarArray(size=5, dom=range(20))
satisfy(
    x[0] == 0,
    Increasing(x, strict=True),
    AllDifferent(x[j] - x[i] for j in range(5) for i in range(j)),
    x[1] < x[4] - x[3],
)
minimize(x[4])

result = veridic.pycsp3.certify()
print(result.status, bound(), values(x))
print("verified", result.verified)
