"""The wording and tables of results, shared by the terminal, notebooks and HTML pages.

Functions here read records and analyses, and return text, `Listing` tables or JSON. None prints.
"""
