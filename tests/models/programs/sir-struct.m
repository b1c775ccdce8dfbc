p.Lambda = 2; p.beta = 0.003; p.gamma = 1/7; p.mu = 0.01;
sol = ode15s(@(t,u) rhs(t,u,p), linspace(0,160,50), [990, 10, 0]);
function [du] = rhs(t,u,p)
  S = u(1); I = u(2); R = u(3);
  infection = @(a,b) p.beta*a*b;
  du = [p.Lambda - infection(S,I) - p.mu*S
        infection(S,I)-(p.gamma + p.mu)*I;
        -p.mu*R + p.gamma*I];
end
