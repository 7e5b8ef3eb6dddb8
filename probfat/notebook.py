"""Lets a result show itself in a notebook."""


class Shown:
    def _repr_html_(self) -> str:
        from probfat.report.glance import glance

        return glance(self)
