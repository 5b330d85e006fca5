"""Counting the calls of a function, for the tests that count steps."""


def calls(monkeypatch, owner, name):
    """Return a list that collects the arguments of each later call of a function."""
    made, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: (made.append(given), function(*given))[1])
    return made
