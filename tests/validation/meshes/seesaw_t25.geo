// The shape of that name in fillets.json, in coarse curved triangles.
SetFactory("OpenCASCADE");
Rectangle(1) = {-60, -40, 0, 200, 80};
Rectangle(2) = {-20, 140, 0, 40, 20};
Rectangle(3) = {-20, -160, 0, 40, 20};
Rectangle(4) = {-3, -140, 0, 6, 280};
BooleanUnion(5) = {Surface{1}; Delete;}{Surface{2:4}; Delete;};
// Slots with round corners narrow the bars to 3 µm, and leave the fillets.
Rectangle(6) = {1.5, 40, 0, 10, 100, 1.5};
Rectangle(7) = {-11.5, 40, 0, 10, 100, 1.5};
Rectangle(8) = {1.5, -140, 0, 10, 100, 1.5};
Rectangle(9) = {-11.5, -140, 0, 10, 100, 1.5};
BooleanDifference(10) = {Surface{5}; Delete;}{Surface{6:9}; Delete;};
Physical Surface("film") = {10};
Physical Curve("anchor") = {Curve In BoundingBox{-21, 159, -1, 21, 161, 1}, Curve In BoundingBox{-21, -161, -1, 21, -159, 1}};
Mesh.MeshSizeMax = 20;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromCurvature = 12;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
