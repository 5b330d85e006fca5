"""The names of the certificates in a study's folder."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence

BASELINE_FILE = "baseline.cert.json"
_LONGEST_STEM = 40


def scenario_files(names: Sequence[str]) -> Iterator[str]:
    """Name each certificate after its scenario, so that it is reused if the scenarios are moved.

    >>> list(scenario_files(["A floor of 0.5", "../up"]))
    ['scenario-a-floor-of-0-5.cert.json', 'scenario-up.cert.json']
    """
    words = ("-".join(re.findall("[a-z0-9]+", name.lower())) for name in names)
    stems = [stem[:_LONGEST_STEM].rstrip("-") for stem in words]
    uses = Counter(stems)
    for stem, name in zip(stems, names):
        if not stem or uses[stem] > 1:
            stem += f"_{hashlib.sha256(name.encode()).hexdigest()[:12]}"
        yield f"scenario-{stem}.cert.json"


def is_of_a_study(file: str) -> bool:
    """Return whether a file has a name that a study gives to its certificates."""
    return file == BASELINE_FILE or (file.startswith("scenario-") and file.endswith(".cert.json"))
