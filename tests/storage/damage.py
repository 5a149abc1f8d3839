"""Ways in which a stored JSON record can be wrong."""

import copy

ODD = [None, True, -1, 1.5, 2**200, "x", [], [[1], 2], {}]
_REMOVED = object()


def altered(record, depth=2):
    """Copies of a record, each with one entry removed or replaced."""
    for key in record:
        for odd in (_REMOVED, *ODD):
            changed = copy.copy(record)
            if odd is _REMOVED:
                del changed[key]
            else:
                changed[key] = odd
            yield changed
        if depth > 1 and isinstance(record[key], dict):
            yield from ({**record, key: inner} for inner in altered(record[key], depth - 1))
