"""Geometry: walls, periods, distance and quadrature."""

from mixopt.domains.cells import MOST_CELLS, NODES, ORDER, WEIGHTS, Cells, Chart, gauss_rule, square_rule
from mixopt.domains.domain import Domain, golden_lattice
from mixopt.domains.formula_field import FormulaField
from mixopt.domains.walls import CircleWall, Wall, WallRule
