% Veridic reads every standard integer, Boolean and set builtin as it is.
