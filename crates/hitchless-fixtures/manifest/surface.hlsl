cbuffer Scene : register(b0) { float4 tint; };

float4 vertex(float3 position : POSITION) : SV_Position { return float4(position, 1); }
float4 pixel() : SV_Target { return tint; }
