"""A file of measurements, so that a script that was stopped goes on where it was."""

import json
from pathlib import Path


class Records:
    """Each line is JSON: what was measured, and the figures. Several processes may add to it."""

    def __init__(self, path):
        self.path, self.known = Path(path), {}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.touch()
        for line in self.path.read_text().splitlines():
            record = json.loads(line)
            self.known[tuple(record["key"])] = record["figures"]

    def get(self, measure, *key):
        """The stored figures of this key, or else those of `measure(*key)`."""
        if key not in self.known:
            self.known[key] = measure(*key)
            with self.path.open("a") as file:
                file.write(json.dumps({"key": key, "figures": self.known[key]}) + "\n")
        return self.known[key]


def numbers(text):
    """An option such as 1-10,20."""
    ranges = [[int(end) for end in part.split("-")] for part in text.split(",")]
    return [number for ends in ranges for number in range(ends[0], ends[-1] + 1)]
