float4 vertex(uint i : SV_VertexID) : SV_Position {
    return float4(0.8 * i - 0.8, i == 1 ? 0.8 : -0.8, 0, 1);
}

float4 pixel() : SV_Target {
    return float4(RED, GREEN, BLUE, 1);
}
