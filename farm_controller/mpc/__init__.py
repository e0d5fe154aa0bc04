"""The NL-MPC and the LPVTD-MPC: one cost and one solver over two kinds of prediction."""
