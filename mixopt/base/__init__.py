"""What every package may use: errors, progress, formulas, files, threads and the way to compile a kernel."""
