"""The velocity that `ducts` divides by the axial speed. The compiler puts the template of the modes in its place."""

from .contract import *  # noqa: F403
