"""Controls, the forms that hardware can play, and their budgets."""

from mixopt.controls.budget import Budget
from mixopt.controls.control import Control, Timeline, hat_functions, stretched
from mixopt.controls.cost import ALWAYS, NEVER, Cost, Workload
from mixopt.controls.forms import Form, Repeated
