"""The thesis's schemes for removing half of the nogoods. Rankings list the best first."""


def _in_turn(rankings: list[list[int]], count: int) -> set[int]:
    """`count` items, taken from the front of each ranking in turn."""
    taken: set[int] = set()
    cursors = [0] * len(rankings)
    while len(taken) < min(count, len(rankings[0])):
        for k, ranking in enumerate(rankings):
            while cursors[k] < len(ranking) and ranking[cursors[k]] in taken:
                cursors[k] += 1
            if cursors[k] < len(ranking):
                taken.add(ranking[cursors[k]])
    return taken


def doomed(scheme: str, rankings: list[list[int]], count: int) -> set[int]:
    """The rankings leave out the nogoods that are propagating."""
    if scheme == "opposite":
        return _in_turn(rankings, count)
    if scheme == "either":
        return set(rankings[0]) - _in_turn(rankings, len(rankings[0]) - count)
    return _in_turn([ranking[::-1] for ranking in rankings], count)
