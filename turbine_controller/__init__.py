"""The Region 2, 2.5 and 3 laws, their design, and the plugin that runs them."""
