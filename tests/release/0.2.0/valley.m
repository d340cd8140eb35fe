function mpc = valley
%VALLEY  A synthetic network of four buses. It describes no real system.
%
%   1 ridge ---- 2 power station ---- 3 city
%                         \            /
%                          4 plain ----
%
%   The ridge has the best wind, and only a weak line to the rest.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	1	0	0	0	0	1	1	0	220	1	1.1	0.9;
	2	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	3	1	240	0	0	0	1	1	0	220	1	1.1	0.9;
	4	1	60	0	0	0	1	1	0	220	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	2	0	0	0	0	1	100	1	300	0;
	3	0	0	0	0	1	100	1	100	0;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0.04	50	0;
	2	0	0	3	0.10	90	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.02	0.20	0	40	0	0	0	0	1	-360	360;
	2	3	0.01	0.10	0	150	0	0	0	0	1	-360	360;
	2	4	0.01	0.10	0	150	0	0	0	0	1	-360	360;
	4	3	0.01	0.10	0	150	0	0	0	0	1	-360	360;
];
