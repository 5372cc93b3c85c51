"""The run folder, its HDF5 files and its lock. The only code that writes HDF5."""
