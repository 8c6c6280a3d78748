"""Tables for drawing exponential numbers with hardly a logarithm (Marsaglia and Tsang's ziggurat).

The density is covered by strips of equal area. A point in a strip's part that lies wholly under the
curve is accepted at once, which is 98% of them.
"""

import math

import numpy as np

STRIPS = 256
# Where the tail begins: the value for which the strips end exactly at the top of the curve.
TAIL = 7.69711747013105


def _widths() -> list[float]:
    area = (TAIL + 1) * math.exp(-TAIL)
    widths = [TAIL + 1, TAIL]
    while len(widths) < STRIPS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return [*widths, 0.0]


# Strip k spans 0 to WIDTHS[k], and HEIGHTS[k] to HEIGHTS[k + 1]. Strip 0 holds the tail as well.
WIDTHS = np.array(_widths())
HEIGHTS = np.exp(-WIDTHS)
