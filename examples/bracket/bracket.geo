// A triangular plate with a window. Two bolts hold it, at (0, 0) and (0, -80), and a pin at (140, 0) loads it.
SetFactory("OpenCASCADE");
thickness = <<thickness>>; fillet = <<fillet>>; tip_x = <<tip_x>>; tip_y = <<tip_y>>;

// Makes `outline`, a right triangle with rounded corners, about the centres x() and y().
Macro RoundedTriangle
  normal() = {Pi / 2, Pi, Atan2(80, 140) - Pi / 2};
  p = newp; c = newc;
  For k In {0:2}
    Point(p + 3 * k) = {x(k), y(k), 0};
    Point(p + 3 * k + 1) = {x(k) + r * Cos(normal(k)), y(k) + r * Sin(normal(k)), 0};
    Point(p + 3 * k + 2) = {x(k) + r * Cos(normal((k + 1) % 3)), y(k) + r * Sin(normal((k + 1) % 3)), 0};
  EndFor
  For k In {0:2}
    Circle(c + 2 * k) = {p + 3 * k + 1, p + 3 * k, p + 3 * k + 2};
    Line(c + 2 * k + 1) = {p + 3 * k + 2, p + 3 * ((k + 1) % 3) + 1};
  EndFor
  outline = newcl; Curve Loop(outline) = {c : c + 5};
Return

x() = {0, 0, 140}; y() = {0, -80, 0}; r = 12;
Call RoundedTriangle;
Plane Surface(1) = {outline};
left = 16 + fillet;
x() = {left, left, tip_x}; y() = {tip_y, tip_y - (tip_x - left) * 80 / 140, tip_y}; r = fillet;
Call RoundedTriangle;
Plane Surface(2) = {outline};
Disk(3) = {0, 0, 0, 6}; Disk(4) = {0, -80, 0, 6}; Disk(5) = {140, 0, 0, 6};
BooleanDifference(6) = {Surface{1}; Delete;}{Surface{2:5}; Delete;};
// The stress at the edge of a clamped hole grows without limit as the mesh is refined, so only the middle part is judged.
Rectangle(7) = {12, -100, 0, 116, 120};
BooleanIntersection(8) = {Surface{6};}{Surface{7}; Delete;};
plate() = BooleanFragments{Surface{6, 8}; Delete;}{};
Extrude {0, 0, thickness} {Surface{plate()};}

solids() = Volume{:};
Physical Volume("BRACKET") = {solids()};
Physical Volume("MIDDLE") = Volume In BoundingBox{11, -99, -1, 129, 99, 99};
Physical Surface("BOLTS") = Surface In BoundingBox{-7, -87, -1, 7, 7, 99};
Physical Surface("PIN") = Surface In BoundingBox{133, -7, -1, 147, 7, 99};
Mesh.MeshSizeMax = <<mesh_size>>; Mesh.MeshSizeFromCurvature = 120 / <<mesh_size>>; Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;  // or a curved element may be inverted
Mesh.SaveGroupsOfElements = -1000; Mesh.SaveGroupsOfNodes = -100;  // only the solid's elements, and the faces' nodes
For k In {0 : #solids() - 1}
  Printf("mass = %.10g", 2.7e-3 * Mass Volume{solids(k)});
EndFor
