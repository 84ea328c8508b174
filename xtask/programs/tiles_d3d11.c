// A small Direct3D 11 program for DXVK to translate. Each frame adds a tile with a pixel shader
// and a blend state that no earlier tile had, and the last frames all show the same picture.
#define COBJMACROS
#define INITGUID
#include <d3d11.h>
#include <d3dcompiler.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { COLUMNS = 6, ROWS = 4, TILES = COLUMNS * ROWS, TILE_SIZE = 60, FRAMES = TILES + 10 };

static const char SHADERS[] =
    "struct Vertex { float4 position : SV_Position; float2 uv : TEXCOORD; };\n"
    "Vertex vertex(uint id : SV_VertexID) {\n"
    "    Vertex v;\n"
    "    v.uv = float2(id & 1, id >> 1);\n"
    "    v.position = float4(v.uv * 1.8 - 0.9, 0, 1);\n"
    "    return v;\n"
    "}\n"
    "float4 pixel(Vertex v) : SV_Target {\n"
    "    float3 wave = sin(float3(v.uv, v.uv.x * v.uv.y) * (TILE + 2) + TILE);\n"
    "    return float4(wave * 0.5 + 0.5, 0.7);\n"
    "}\n";

typedef struct {
    ID3D11PixelShader *shader;
    ID3D11BlendState *blend;
} Tile;

#define CHECK(call) check(call, #call)

static void check(HRESULT result, const char *call) {
    if (FAILED(result)) {
        fprintf(stderr, "%s failed with 0x%08lx\n", call, result);
        exit(1);
    }
}

static ID3DBlob *compile(const char *entry, const char *profile, int tile) {
    char number[16];
    snprintf(number, sizeof number, "%d", tile);
    D3D_SHADER_MACRO macros[] = {{"TILE", number}, {NULL, NULL}};
    ID3DBlob *code;
    CHECK(D3DCompile(SHADERS, strlen(SHADERS), NULL, macros, NULL, entry, profile, 0, 0, &code, NULL));
    return code;
}

static Tile make_tile(ID3D11Device *device, int index) {
    Tile tile;
    ID3DBlob *code = compile("pixel", "ps_4_0", index);
    CHECK(ID3D11Device_CreatePixelShader(device, ID3D10Blob_GetBufferPointer(code),
                                         ID3D10Blob_GetBufferSize(code), NULL, &tile.shader));
    ID3D10Blob_Release(code);

    D3D11_BLEND_DESC blend = {.RenderTarget[0] = {
        .BlendEnable = index % 3 != 0,
        .SrcBlend = D3D11_BLEND_SRC_ALPHA,
        .DestBlend = index % 3 == 1 ? D3D11_BLEND_INV_SRC_ALPHA : D3D11_BLEND_ONE,
        .BlendOp = D3D11_BLEND_OP_ADD,
        .SrcBlendAlpha = D3D11_BLEND_ONE,
        .DestBlendAlpha = D3D11_BLEND_ZERO,
        .BlendOpAlpha = D3D11_BLEND_OP_ADD,
        .RenderTargetWriteMask = D3D11_COLOR_WRITE_ENABLE_ALL,
    }};
    CHECK(ID3D11Device_CreateBlendState(device, &blend, &tile.blend));
    return tile;
}

static void draw_tile(ID3D11DeviceContext *context, Tile tile, int index) {
    D3D11_VIEWPORT cell = {index % COLUMNS * TILE_SIZE, index / COLUMNS * TILE_SIZE, TILE_SIZE, TILE_SIZE, 0, 1};
    ID3D11DeviceContext_RSSetViewports(context, 1, &cell);
    ID3D11DeviceContext_PSSetShader(context, tile.shader, NULL, 0);
    ID3D11DeviceContext_OMSetBlendState(context, tile.blend, NULL, ~0u);
    ID3D11DeviceContext_Draw(context, 4, 0);
}

int main(int argc, char **argv) {
    WNDCLASSA class = {.lpfnWndProc = DefWindowProcA, .lpszClassName = "tiles"};
    RegisterClassA(&class);
    DXGI_SWAP_CHAIN_DESC swap = {
        .BufferDesc.Format = DXGI_FORMAT_R8G8B8A8_UNORM,
        .SampleDesc.Count = 1,
        .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT,
        .BufferCount = 2,
        .OutputWindow = CreateWindowA("tiles", "Tiles", WS_POPUP | WS_VISIBLE, 0, 0, COLUMNS * TILE_SIZE,
                                      ROWS * TILE_SIZE, NULL, NULL, NULL, NULL),
        .Windowed = TRUE,
    };
    IDXGISwapChain *chain;
    ID3D11Device *device;
    ID3D11DeviceContext *context;
    CHECK(D3D11CreateDeviceAndSwapChain(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, NULL, 0, D3D11_SDK_VERSION,
                                        &swap, &chain, &device, NULL, &context));
    ID3D11Resource *buffer;
    ID3D11RenderTargetView *target;
    CHECK(IDXGISwapChain_GetBuffer(chain, 0, &IID_ID3D11Resource, (void **)&buffer));
    CHECK(ID3D11Device_CreateRenderTargetView(device, buffer, NULL, &target));

    ID3DBlob *code = compile("vertex", "vs_4_0", 0);
    ID3D11VertexShader *vertex;
    CHECK(ID3D11Device_CreateVertexShader(device, ID3D10Blob_GetBufferPointer(code),
                                          ID3D10Blob_GetBufferSize(code), NULL, &vertex));
    D3D11_RASTERIZER_DESC both_sides = {.FillMode = D3D11_FILL_SOLID, .CullMode = D3D11_CULL_NONE};
    ID3D11RasterizerState *rasterizer;
    CHECK(ID3D11Device_CreateRasterizerState(device, &both_sides, &rasterizer));
    ID3D11DeviceContext_VSSetShader(context, vertex, NULL, 0);
    ID3D11DeviceContext_RSSetState(context, rasterizer);
    ID3D11DeviceContext_IASetPrimitiveTopology(context, D3D11_PRIMITIVE_TOPOLOGY_TRIANGLESTRIP);

    Tile tiles[TILES];
    int count = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        for (MSG message; PeekMessageA(&message, NULL, 0, 0, PM_REMOVE);) DispatchMessageA(&message);
        if (count < TILES) {
            tiles[count] = make_tile(device, count);
            count++;
        }
        ID3D11DeviceContext_OMSetRenderTargets(context, 1, &target, NULL);
        ID3D11DeviceContext_ClearRenderTargetView(context, target, ((float[]){0.1f, 0.2f, 0.3f, 1}));
        for (int index = 0; index < count; index++) draw_tile(context, tiles[index], index);
        CHECK(IDXGISwapChain_Present(chain, 0, 0));
    }
    // The validation layer aborts if Wine ends one of DXVK's compiler threads inside it.
    if (argc == 2 && !strcmp(argv[1], "--linger")) Sleep(1000);
    // Releases nothing, as many games do not.
    return 0;
}
