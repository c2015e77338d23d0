// Half the spacing between pipe drains, in metres. The pipe is cut out with OpenCASCADE.
SetFactory("OpenCASCADE");
spacing = 64; depth = 6.8; centre = 4.8; radius = 0.1;

Rectangle(1) = {0, 0, 0, spacing / 2, depth};
Disk(2) = {0, centre, 0, radius};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };

e = radius / 10;
Physical Surface("clay loam") = {3};
Physical Curve("surface") = Curve In BoundingBox{-e, depth - e, -e, spacing, depth + e, e};
Physical Curve("drain") = Curve In BoundingBox{-e, centre - radius - e, -e, radius + e, centre + radius + e, e};
Mesh.MeshSizeMax = 1;
