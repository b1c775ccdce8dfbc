"""Functions that other programs have, defined in the model language."""

# Each name is followed by the rest of its definition. The arguments' names are unlike any state's.
BORROWED = {
    "log10": "(u_) = log(u_)/log(10)",
    "log2": "(u_) = log(u_)/log(2)",
    "sign": "(u_) = step(u_) - step(-u_)",
    "ceil": "(u_) = -floor(-u_)",
    "mod": "(u_, v_) = u_ - v_*floor(u_/v_)",
    "atan2": "(v_, u_) = (2*step(v_) - 1)*(pi/2 - 2*atan(u_/(sqrt(u_^2 + v_^2) + abs(v_))))",
}
