include "fzn_disjunctive_strict_opt.mzn";

predicate veridic_cumulative(array[int] of var int: s, array[int] of var int: d,
                             array[int] of var int: r, var int: b);

% Heights of 0 or 1 under a capacity of 1 are the usual way to write optional tasks on a machine.
predicate fzn_cumulative(array[int] of var int: s, array[int] of var int: d,
                         array[int] of var int: r, var int: b) =
    if lb(b) = 1 /\ ub(b) = 1 /\ lb_array(r) >= 0 /\ ub_array(r) <= 1 /\ lb_array(d) > 0 then
        veridic_disjunctive_strict_opt(s, d, [h >= 1 | h in r])
    else
        veridic_cumulative(s, d, r, b)
    endif;
