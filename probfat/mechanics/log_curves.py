"""Reading the curves that `tabulation` packs into one table."""

from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel


@inner_kernel
def on_curve(table: Floats, place: float, x: float) -> float:
    """ln y at ln x. The curve runs straight on before its first node, and is level after its last."""
    low = int(place) + 1
    high = low + int(table[0, low - 1]) - 1
    x = min(x, table[0, high])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[0, middle] <= x else (low, middle)
    return table[1, low] + (x - table[0, low]) * (table[1, high] - table[1, low]) / (table[0, high] - table[0, low])
