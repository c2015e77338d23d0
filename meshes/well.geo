// The section round a well, in millimetres; x is the radius.
SetFactory("OpenCASCADE");
Rectangle(1) = {300, 0, 0, 59700, 22000};
Physical Surface("sand") = {1};
Physical Curve("outer") = {2};
Physical Curve("well") = {4};
Mesh.MeshSizeMax = 3000;
