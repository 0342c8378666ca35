"""A simulated railway that is not Taproute's model, for judging its link flows.

Only `scoring` imports Taproute. The rest reads the network's files and finds routes for itself.
"""
