"""What stored runs came to: summaries, comparisons and exports."""

from mixopt.reports.mode_names import amplitude_units, mode_names, numbered_name
from mixopt.reports.outlines import Outlines, outlines_of
from mixopt.reports.results import Decay, Law, LengthResult, MixingResult
from mixopt.reports.run import PathLike, Run, open_run, read_run, with_evaluation
