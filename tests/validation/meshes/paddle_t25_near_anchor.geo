// The shape of that name in fillets.json, in straight triangles. Each fillet has about five sides.
SetFactory("OpenCASCADE");
Rectangle(1) = {-7, 25, 0, 14, 5};
Rectangle(2) = {-30, 70, 0, 60, 60};
Rectangle(3) = {-3, 30, 0, 6, 40};
BooleanUnion(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
// Slots with round corners narrow the beam to 3 µm, and leave the fillets.
Rectangle(5) = {1.5, 30, 0, 10, 40, 1.5};
Rectangle(6) = {-11.5, 30, 0, 10, 40, 1.5};
BooleanDifference(7) = {Surface{4}; Delete;}{Surface{5, 6}; Delete;};
Physical Surface("film") = {7};
Physical Curve("anchor") = Curve In BoundingBox{-8, 24, -1, 8, 26, 1};
Mesh.MeshSizeMax = 6;
Mesh.MeshSizeFromCurvature = 18;
