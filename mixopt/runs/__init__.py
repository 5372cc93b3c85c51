"""The run folder and exports. The only code that writes HDF5."""
