// A floor 20 m wide with a central pile, on a layer 10 m deep. The pile is a curve embedded in the soil.
h = 4;
Point(1) = {-60, 0, 0, h};
Point(2) = {80, 0, 0, h};
Point(3) = {80, 10, 0, h};
Point(4) = {20, 10, 0, h / 4};
Point(5) = {10, 10, 0, h / 4};
Point(6) = {0, 10, 0, h / 4};
Point(7) = {-60, 10, 0, h};
Point(8) = {10, 5, 0, h / 4};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Line(8) = {5, 8};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Curve{8} In Surface{1};

Physical Surface("sand") = {1};
Physical Curve("downstream") = {3};
Physical Curve("floor") = {4, 5};
Physical Curve("upstream") = {6};
Physical Curve("pile") = {8};
