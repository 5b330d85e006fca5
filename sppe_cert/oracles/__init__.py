"""The oracles: a max-flow check and a MILP that give second opinions on the solver's answers.

They see the market only through its public interface, and share no code with the solver.
"""
