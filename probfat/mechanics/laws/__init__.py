"""Growth laws, one a file. A new one is a file here, and its line below."""

from probfat.mechanics.laws import nasgro, paris, rate_table, walker
from probfat.registry import register

register(paris.Paris)
register(walker.Walker)
register(nasgro.Nasgro)
register(rate_table.RateTable)
