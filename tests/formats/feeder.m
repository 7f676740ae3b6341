function mpc = feeder
% A made-up feeder, in ohms and kW, with a parallel branch and a tie.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
    1  3  0     0    0  0    1  1  0  22/2  1  1.1  0.9;
    2  1  400   200  0  0.3  1  1  0  11    1  1.1  0.9  % no semicolon
    3, 1, 2*150, -50, 0, 0,  1, 1, 0, 11,   1, 1.1, 0.9;
    40 1  -100  0    0  0    1  1  0  11 ...
                                            1  1.1  0.9;
];
mpc.gen = [1 0 0 10 -10 1.02 100 1 10 0];
mpc.branch = [
    1  2   0.5  0.25  0  4  0  0  0     0  1;
    1  2   0.5  0.25  0  0  0  0  0     0  1;
    2  3   1    0.5   0  0  0  0  0.98  0  1;
    3  40  1    0.5   0  0  0  0  0     0  1;
    40 1   2    1     0  0  0  0  0     0  0;
];
mpc.bus_name = {'Main'; 'Mill 50%'; 'King''s Road'; 'Farm'};
%{
mpc.baseMVA = 1;
%}
define_constants;
ohms = mpc.bus(1, BASE_KV)^2 / mpc.baseMVA;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / ohms;
mpc.bus(1:end, PD:QD) = mpc.bus(:, [PD QD]) .* 1e-3;
