"""Commands, progress and messages. The only code that prints."""
