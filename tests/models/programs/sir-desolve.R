library(deSolve)
rm(list = ls())
sir <- function(time, state, parameters) {
  with(as.list(c(state, parameters)), {
    dS <- Lambda - beta * S * I -
      mu * S   # susceptible
    dI <- beta * S * I - (gamma + mu) * I
    dR <- gamma * I - mu * R
    return(list(c(dS, dI, dR), N = S + I + R))
  })
}
init <- c(S = 990, I = 10, R = 0)
parameters <- c(Lambda = 2, beta = 0.003,
                gamma = 1/7, mu = 0.01)
times <- seq(0, 160, by = 1)
out <- as.data.frame(deSolve::ode(y = init, times = times, func = sir, parms = parameters))
out$time <- NULL
for (i in 1:3) {
  lines(out[, i], col = i)
}
if (TRUE) print("done") else print('no')
