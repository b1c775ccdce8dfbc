function main
global Lambda beta gamma mu
Lambda=2;beta=3e-3;gamma=1/7;mu=0.01;
%{
beta = 5;
%}
options = odeset('RelTol',1e-6);
[T,Y]=ode45('model',0:0.1:160,[990;10;0],options);
plot(T,Y')

function dx=model(~,x)
global Lambda beta gamma mu
S=x(1);I=x(2);R=x(3);
dS=Lambda-beta*S*I-mu*S;
dI=beta*S*I-gamma*I-mu*I;
dR=gamma*I-mu*R;
dx=[dS dI dR]';
