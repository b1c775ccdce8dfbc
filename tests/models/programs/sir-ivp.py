import numpy as np
from scipy import integrate

params = {"Lambda": 2, "beta": 0.003, "gamma": 1 / 7, "mu": 0.01}


def rhs(t, u, p):
    S, I, R = u[0], u[1], u[2]
    du = np.zeros(3)
    du[0] = p["Lambda"] - p["beta"] * S * I - p["mu"] * S
    du[1] = p["beta"] * S * I - (p["gamma"] + p["mu"]) * I
    du[2] = p["gamma"] * I - p["mu"] * R
    return du


def main():
    start = np.array([0.99, 0.01, 0]) * 1000
    print(integrate.solve_ivp(lambda t, u: rhs(t, u, params), (0, 160), start).y)


if __name__ == "__main__":
    main()
