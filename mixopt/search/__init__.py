"""From costs and a budget to the best control. It sees no config and no physics."""
