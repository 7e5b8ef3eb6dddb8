"""Crack geometries, one a file. A new one is a file here, and its line in `BUILT_IN`."""

from probfat.mechanics.geometries import (
    centre_crack,
    edge_crack,
    factor_table,
    hole_corner,
    hole_surface,
    hole_through,
    infinite_plate,
    surface_crack,
    tube,
)
from probfat.registry import register

BUILT_IN = (
    register(infinite_plate.InfinitePlate),
    register(centre_crack.CentreCrack),
    register(edge_crack.EdgeCrack),
    register(hole_through.HoleThrough),
    register(tube.Tube),
    register(factor_table.FactorTable),
    register(surface_crack.SurfaceCrack),
    register(hole_surface.HoleSurface),
    register(hole_corner.HoleCorner),
)
