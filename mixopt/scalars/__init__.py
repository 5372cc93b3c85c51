"""The scalar before stirring, and its interface."""
