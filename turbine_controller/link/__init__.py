"""The link between the turbines and the farm controller: its messages, keys and sockets."""
