"""What a verified certificate says, in the package's own types.

Everything that shows or exports a result reads these. Only `adapter` knows the checker's classes,
so the trusted code can change freely. Nothing here needs NumPy.
"""
