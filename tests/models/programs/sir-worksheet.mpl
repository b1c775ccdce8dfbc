> restart: with(plots): local gamma;
> Lambda := 2: beta := 0.3e-2: gamma := 1/7; mu := .01;
> eq1 := diff(S(t), t) = Lambda - beta*S(t)*I(t)
    - mu*S(t);
> eq2 := diff(I(t), t) = beta*S(t)*I(t) - (gamma + mu)*I(t);
> eq3 := D(R)(t) = gamma*I(t) - mu*R(t);
> ics := S(0) = 990, I(0) = 10, R(0) = 0;
> sol := dsolve({eq1, eq2, eq3, ics}, {S(t), I(t), R(t)}, numeric, method = rkf45, range = 0 .. 160);
> odeplot(sol, [t, S(t)], color = red);
