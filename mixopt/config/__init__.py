"""The schema, its defaults and checks, and the composition of a config by Hydra."""
