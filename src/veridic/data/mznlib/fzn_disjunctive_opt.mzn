include "fzn_disjunctive_strict_opt.mzn";

predicate fzn_disjunctive_opt(array[int] of var opt int: s, array[int] of var int: d) =
    veridic_disjunctive_strict_opt([deopt(x) | x in s], array1d(d),
                                   [occurs(s[i]) /\ d[i] != 0 | i in index_set(s)]);
