"""Line sampling through scatter and knowledge: the search, the sample, its refinement and its error."""
