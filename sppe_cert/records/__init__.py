"""The contents of a verified certificate, in the package's own types.

All code that shows or exports a result reads these records. Only `adapter` uses the checker's
classes, so the checker can change without affecting the rest. Nothing here needs NumPy.
"""
