// Two rays: the first hits a triangle in the plane z = 0, and the second passes it by.

RaytracingAccelerationStructure scene : register(t0);
RWStructuredBuffer<uint> results : register(u0);
// From the hit group's local root signature.
cbuffer Material : register(b0, space1) { uint shade; };

struct Payload { uint value; };

[shader("raygeneration")]
void trace() {
    uint index = DispatchRaysIndex().x;
    RayDesc ray = { float3(0.25 + 2 * index, 0.5, -1), 0, float3(0, 0, 1), 10 };
    Payload payload = { 0 };
    TraceRay(scene, RAY_FLAG_NONE, 0xff, 0, 0, 0, ray, payload);
    results[index] = payload.value;
}

[shader("closesthit")]
void surface(inout Payload payload, BuiltInTriangleIntersectionAttributes hit) {
    payload.value = shade + uint(round(100 * hit.barycentrics.x));
}

[shader("miss")]
void sky(inout Payload payload) {
    payload.value = 7;
}

[shader("miss")]
void night(inout Payload payload) {
    payload.value = 9;
}
