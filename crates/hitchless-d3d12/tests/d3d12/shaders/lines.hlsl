// A mesh shader whose primitives are not triangles.

struct Vertex { float4 position : SV_Position; };

[outputtopology("line")]
[numthreads(1, 1, 1)]
void mesh(out vertices Vertex ends[2], out indices uint2 lines[1]) {
    SetMeshOutputCounts(2, 1);
    ends[0].position = float4(-1, 0, 0, 1);
    ends[1].position = float4(1, 0, 0, 1);
    lines[0] = uint2(0, 1);
}
