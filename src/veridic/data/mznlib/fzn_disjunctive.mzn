predicate veridic_disjunctive(array[int] of var int: s, array[int] of var int: d);
predicate fzn_disjunctive(array[int] of var int: s, array[int] of var int: d) =
    veridic_disjunctive(s, d);
