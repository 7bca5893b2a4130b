// The holes do not move, so they are found by their places.
SetFactory("OpenCASCADE");
Merge "shape.step";
Physical Volume("BRACKET") = {1};
Physical Surface("BOLTS") = Surface In BoundingBox{-7, -87, -1, 7, 7, 11};
Physical Surface("PIN") = Surface In BoundingBox{133, -7, -1, 147, 7, 11};
Mesh.MeshSizeMax = 8; Mesh.MeshSizeFromCurvature = 12; Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;  // or a curved element may be inverted
Mesh.SaveGroupsOfElements = -1000; Mesh.SaveGroupsOfNodes = -100;  // only the solid's elements, and the faces' nodes
