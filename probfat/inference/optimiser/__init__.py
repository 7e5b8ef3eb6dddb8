"""The highest peak of a likelihood or a posterior, and the intervals from its curvature."""
