"""Controls, the forms that hardware can play, and their budgets."""
