// Coloured triangles, for the tests that compare pixels.

#define ROOT "RootFlags(ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT), RootConstants(num32BitConstants = 4, b0)"

cbuffer Tint : register(b0) { float4 tint; };

struct Varyings { float4 position : SV_Position; float4 color : COLOR; };
struct Outputs { float4 first : SV_Target0; float4 second : SV_Target1; };

Varyings vertex(float3 position : POSITION, float4 color : COLOR) {
    Varyings result;
    result.position = float4(position, 1);
    result.color = color;
    return result;
}

Outputs pixel(Varyings input) {
    Outputs result;
    result.first = input.color * tint;
    result.second = input.color.bgra;
    return result;
}

Outputs inverted(Varyings input) {
    Outputs result;
    result.first = 1 - input.color * tint;
    result.second = input.color;
    return result;
}

[numthreads(1, 1, 1)]
void compute() {}
