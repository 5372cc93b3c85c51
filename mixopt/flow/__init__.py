"""A basis in motion: the steps of a control, the points that they carry, and the sizes of the modes."""
