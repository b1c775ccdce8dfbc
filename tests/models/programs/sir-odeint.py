import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import odeint

N = 1000
I0, R0 = 10, 0
S0 = N - I0 - R0
Lambda, beta, gamma, mu = 2, 0.003, 1.0 / 7, 0.01
t = np.linspace(0, 160, 161)


def deriv(y, t, beta, gamma):
    """The SIR model."""
    S, I, R = y
    dSdt = Lambda - beta * S * I - mu * S
    dIdt = beta * S * I - (gamma + mu) * I
    dRdt = gamma * I - mu * R
    return dSdt, dIdt, dRdt


y0 = S0, I0, R0
ret = odeint(deriv, y0, t, args=(beta, gamma))
S, I, R = ret.T
plt.plot(t, S / 1000, label=f"S, {beta}")
