// Every kind of register and root parameter, for the tests of reflection.

#define ROOT \
    "RootFlags(ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT | DENY_GEOMETRY_SHADER_ROOT_ACCESS)," \
    "RootConstants(num32BitConstants = 4, b0)," \
    "SRV(t0, visibility = SHADER_VISIBILITY_VERTEX)," \
    "DescriptorTable(SRV(t3, space = 1, numDescriptors = 2), UAV(u2, offset = 5)," \
    "    SRV(t0, space = 2, numDescriptors = unbounded), visibility = SHADER_VISIBILITY_PIXEL)," \
    "StaticSampler(s1, filter = FILTER_MIN_MAG_MIP_POINT, maxLOD = 4)"

cbuffer Tint : register(b0) { float4 tint; };
RWTexture2D<float4> feedback : register(u2);
SamplerState nearest : register(s1);

struct Varyings { float4 position : SV_Position; float2 uv : TEXCOORD1; };

#if __SHADER_TARGET_MAJOR >= 6
StructuredBuffer<float4> offsets : register(t0);
Texture2D layers[2] : register(t3, space1);
Texture2D decals[] : register(t0, space2);
#define COLOR(uv) layers[uv.x > 0].Sample(nearest, uv) + decals[(uint)tint.w].Sample(nearest, uv)
#define OFFSET(instance) offsets[instance]

[outputtopology("triangle")]
[numthreads(1, 1, 1)]
void mesh(out vertices Varyings corners[3], out indices uint3 triangles[1]) {
    SetMeshOutputCounts(3, 1);
    for (uint corner = 0; corner < 3; corner++) {
        corners[corner].position = float4(corner & 1, corner >> 1, 0, 1);
        corners[corner].uv = 0;
    }
    triangles[0] = uint3(0, 1, 2);
}
#else
Texture2D layer : register(t3, space1);
#define COLOR(uv) layer.Sample(nearest, uv)
#define OFFSET(instance) instance
#endif

Varyings vertex(float3 position : POSITION, uint2 uv : TEXCOORD1, uint instance : SV_InstanceID) {
    Varyings result;
    result.position = float4(position, 1) + OFFSET(instance);
    result.uv = uv;
    return result;
}

float4 pixel(Varyings input) : SV_Target {
    feedback[uint2(input.uv)] = tint;
    return COLOR(input.uv);
}
