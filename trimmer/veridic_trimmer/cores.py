"""Which source constraints a trimmed proof rests on."""

from collections import Counter
from pathlib import Path

from veridic_model.kernel.constraints import Kernel
from veridic_model.source.model import Model
from veridic_model.source.scopes import variables_of
from veridic_prooflog.framing import body, read_header
from veridic_trimmer.steps import steps


def breaks_symmetry(proof: Path) -> bool:
    lines = (line for batch in body(proof, read_header(proof)) for line in batch)
    return any(line.lstrip().startswith(b"y") for line in lines)


def uses(proof: Path, kernel: Kernel) -> Counter[int]:
    """How often each kernel constraint and each step is named, the conclusion aside."""
    counts: Counter[int] = Counter()
    for step in steps(proof, read_header(proof), kernel):
        counts.update(step.uses())
    return counts


def source_uses(counts: Counter[int], kernel: Kernel, by: int) -> Counter[int]:
    """The same by source constraint, with what the conclusion cites; -1 is the objective."""
    sources: Counter[int] = Counter()
    for used, count in [*counts.items(), (by, 1)]:
        if 0 < used <= len(kernel.constraints):
            origin = kernel.constraints[used - 1].origin
            for source in (origin, *kernel.further_origins.get(used - 1, ())):
                sources[source] += count
    return sources


def core_of(sources: Counter[int], model: Model, kernel: Kernel) -> list[int]:
    """The constraints used, with those that the lowering absorbed into atoms and domains."""
    core = {source for source in sources if source >= 0} | set(model.bounding)
    defining = dict(zip(kernel.source_atoms, kernel.definitions, strict=True))
    pending = [*core, -1]
    while pending:
        for variable in variables_of(model, pending.pop()):
            if variable in defining and defining[variable] not in core:
                core.add(defining[variable])
                pending.append(defining[variable])
    return sorted(core)
