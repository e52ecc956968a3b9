predicate veridic_inverse(array[int] of var int: f, array[int] of var int: g,
                          int: f_offset, int: g_offset);
predicate fzn_inverse(array[int] of var int: f, array[int] of var int: invf) =
    if length(f) = 0 \/ length(invf) = 0 then length(f) = length(invf)
    else veridic_inverse(f, invf, min(index_set(f)), min(index_set(invf))) endif;
