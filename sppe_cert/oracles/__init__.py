"""The oracles: checks of allocations, and a MILP, that give second opinions on the solver.

They see the market only through its public interface, and share no code with the solver.
"""
