"""The sampler: an engine that runs any list of blocks, and the built-in blocks.

A chain starts with the rounds in `mode_search`, and then `engine` sweeps it through warm-up and
sampling. Each of the `blocks` joins a density to a transition from `mcmc`. A Hamiltonian transition
also takes one of the `metrics`.
"""
