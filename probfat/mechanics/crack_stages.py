"""The stages of its life at which a crack's sizes are kept.

-ln(share of life left + NEAR_END) is evenly spaced over them, since ln size is nearly linear in it.
"""

import math

import numpy as np

NEAR_END = 1e-6
STAGES = 56
FIRST_STAGE, STAGE_STEP = -math.log(1 + NEAR_END), math.log(1 / NEAR_END + 1) / (STAGES - 1)
SHARES_OF_LIFE = 1 + NEAR_END - np.exp(-FIRST_STAGE - STAGE_STEP * np.arange(STAGES))
