predicate veridic_nvalue(array[int] of var int: x, var int: n);
predicate fzn_nvalue(var int: n, array[int] of var int: x) = veridic_nvalue(x, n);
