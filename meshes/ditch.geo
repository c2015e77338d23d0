// Half the spacing between trapezoidal ditches, in metres.
h = 1;
Point(1) = {0, 0, 0, h};
Point(2) = {36.1, 0, 0, h};
Point(3) = {36.1, 6.8, 0, h};
Point(4) = {2.75, 6.8, 0, h};
Point(5) = {0.25, 4.3, 0, h / 5};
Point(6) = {0, 4.3, 0, h / 5};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Surface("clay loam") = {1};
Physical Curve("surface") = {3};
Physical Curve("ditch") = {4, 5};
