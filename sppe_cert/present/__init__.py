"""All wording and tables of results, for the shell, notebooks and pages alike.

Everything here reads records and analyses, and returns text, `Listing`s or JSON. Nothing prints.
"""
