% Model SIR dengan kelahiran
clear all; close all; clc
Lambda = 2; beta = 0.003;   % laju penularan
gamma = 1/7; mu = .01;
S0 = 990; I0 = 10; R0 = 0;
y0 = [S0 I0 R0];
tspan = [0 160];
[t,y] = ode45(@(t,y) sir(t,y,Lambda,beta,gamma,mu), tspan, y0);
S = y(:,1); I = y(:,2);
figure(1)
plot(t,y(:,1),'b-','LineWidth',2); hold on
legend('S','I (50%)'); grid on
for k = 1:3
    disp(y(end,k))
end

function dydt = sir(t,y,Lambda,beta,gamma,mu)
S = y(1); I = y(2); R = y(3);
dydt = zeros(3,1);
dydt(1) = Lambda - beta.*S.*I ...
    - mu*S;
dydt(2) = beta*S*I - (gamma+mu)*I;
dydt(3) = gamma*I - mu*R;
end
