model = function(t, x, p)
{
  S = x[1]; I = x[2]; R = x[3]
  beta = p[["beta"]]
  dx = numeric(3)
  dx[1] = p$Lambda - beta*S*I - p$mu*S
  dx[2] = beta*S*I - (p$gamma + p$mu)*I
  dx[3] = p$gamma*I - p$mu*R
  list(dx)
}
pars = list(Lambda = 2, beta = 3e-3, gamma = 1/7, mu = 0.01)
out = lsoda(c(990, 10, 0), 0:160, model, pars)
