"""Searches and flows on bare arrays, for the network and the models. Each module says which method it uses."""
