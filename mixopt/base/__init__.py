"""What every package may use: errors, progress, formulas, files, threads and the way to compile a kernel."""

from mixopt.base.arrays import Array, Field, Map
from mixopt.base.errors import BeyondModel, InputError, ItemError, OutOfRoom, RunError, blaming, did_you_mean
from mixopt.base.threads import for_each, parallel, spans, thread_count, using_threads
from mixopt.base.wording import (
    UNKNOWN,
    Clock,
    Lines,
    length_text,
    measured,
    norm_name,
    number,
    order_text,
    percent,
    printable,
    printable_lines,
    setting,
    shorten,
)
