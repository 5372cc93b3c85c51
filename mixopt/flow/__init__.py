"""A basis in motion: the steps of a control, the points that they carry, and the sizes of the modes."""

from mixopt.flow.flow import Flow
from mixopt.flow.motion import PARTICLE_STEP_LIMIT, Motion, mean_shear, motion_of, rate_bounds, shears
from mixopt.flow.tracer import carry, pull_back, pull_back_legs, require_inside, settle, trace_legs, trace_tangents
