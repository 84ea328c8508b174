// The engine's side of the example: a device, shaders and an offscreen target. No Hitchless here.
#pragma once

#include <d3d12.h>
#include <d3dcompiler.h>
#include <wrl/client.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>

using Microsoft::WRL::ComPtr;

inline void must(HRESULT result) {
    if (FAILED(result)) {
        std::fprintf(stderr, "Direct3D 12 failed with %#lx\n", static_cast<unsigned long>(result));
        std::exit(1);
    }
}

struct Shader {
    ComPtr<ID3DBlob> blob;
    D3D12_SHADER_BYTECODE bytecode;

    Shader(const std::string &hlsl, const char *profile) {
        must(D3DCompile(hlsl.data(), hlsl.size(), nullptr, nullptr, nullptr, "main", profile, 0, 0,
                        &blob, nullptr));
        bytecode = {blob->GetBufferPointer(), blob->GetBufferSize()};
    }

    // A triangle in the middle of the target.
    static Shader triangle() {
        return {"float4 main(uint i : SV_VertexID) : SV_Position {"
                "    return float4(0.8 * i - 0.8, i == 1 ? 0.8 : -0.8, 0, 1); }",
                "vs_5_0"};
    }

    static Shader color(const std::string &rgba) {
        return {"float4 main() : SV_Target { return float4(" + rgba + "); }", "ps_5_0"};
    }
};

inline ComPtr<ID3DBlob> empty_root_signature() {
    D3D12_ROOT_SIGNATURE_DESC desc = {};
    ComPtr<ID3DBlob> blob;
    must(D3D12SerializeRootSignature(&desc, D3D_ROOT_SIGNATURE_VERSION_1, &blob, nullptr));
    return blob;
}

inline D3D12_GRAPHICS_PIPELINE_STATE_DESC opaque(ID3D12RootSignature *root_signature,
                                                 const Shader &vertex, const Shader &pixel) {
    D3D12_GRAPHICS_PIPELINE_STATE_DESC desc = {};
    desc.pRootSignature = root_signature;
    desc.VS = vertex.bytecode;
    desc.PS = pixel.bytecode;
    desc.BlendState.RenderTarget[0].RenderTargetWriteMask = D3D12_COLOR_WRITE_ENABLE_ALL;
    desc.SampleMask = UINT32_MAX;
    desc.RasterizerState.FillMode = D3D12_FILL_MODE_SOLID;
    desc.RasterizerState.CullMode = D3D12_CULL_MODE_BACK;
    desc.RasterizerState.DepthClipEnable = TRUE;
    desc.PrimitiveTopologyType = D3D12_PRIMITIVE_TOPOLOGY_TYPE_TRIANGLE;
    desc.NumRenderTargets = 1;
    desc.RTVFormats[0] = DXGI_FORMAT_R8G8B8A8_UNORM;
    desc.SampleDesc.Count = 1;
    return desc;
}

class Canvas {
public:
    ComPtr<ID3D12Device> device;

    Canvas() {
        must(D3D12CreateDevice(nullptr, D3D_FEATURE_LEVEL_11_0, IID_PPV_ARGS(&device)));
        D3D12_COMMAND_QUEUE_DESC direct = {};
        must(device->CreateCommandQueue(&direct, IID_PPV_ARGS(&queue)));
        must(device->CreateCommandAllocator(direct.Type, IID_PPV_ARGS(&allocator)));
        must(device->CreateFence(0, D3D12_FENCE_FLAG_NONE, IID_PPV_ARGS(&fence)));

        D3D12_HEAP_PROPERTIES heap = {};
        heap.Type = D3D12_HEAP_TYPE_DEFAULT;
        D3D12_RESOURCE_DESC image = {D3D12_RESOURCE_DIMENSION_TEXTURE2D, 0, SIDE, SIDE, 1, 1,
                                     DXGI_FORMAT_R8G8B8A8_UNORM, {1, 0},
                                     D3D12_TEXTURE_LAYOUT_UNKNOWN,
                                     D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET};
        must(device->CreateCommittedResource(&heap, D3D12_HEAP_FLAG_NONE, &image,
                                             D3D12_RESOURCE_STATE_COPY_SOURCE, nullptr,
                                             IID_PPV_ARGS(&target)));
        heap.Type = D3D12_HEAP_TYPE_READBACK;
        D3D12_RESOURCE_DESC buffer = {D3D12_RESOURCE_DIMENSION_BUFFER, 0, SIDE * PITCH, 1, 1, 1,
                                      DXGI_FORMAT_UNKNOWN, {1, 0}, D3D12_TEXTURE_LAYOUT_ROW_MAJOR,
                                      D3D12_RESOURCE_FLAG_NONE};
        must(device->CreateCommittedResource(&heap, D3D12_HEAP_FLAG_NONE, &buffer,
                                             D3D12_RESOURCE_STATE_COPY_DEST, nullptr,
                                             IID_PPV_ARGS(&readback)));

        D3D12_DESCRIPTOR_HEAP_DESC one_view = {};
        one_view.Type = D3D12_DESCRIPTOR_HEAP_TYPE_RTV;
        one_view.NumDescriptors = 1;
        must(device->CreateDescriptorHeap(&one_view, IID_PPV_ARGS(&views)));
        view = views->GetCPUDescriptorHandleForHeapStart();
        device->CreateRenderTargetView(target.Get(), nullptr, view);
    }

    // Draws three vertices on black, waits for the GPU, and returns the middle pixel as 0xRRGGBB.
    uint32_t draw(ID3D12PipelineState *pipeline, ID3D12RootSignature *root_signature) {
        ComPtr<ID3D12GraphicsCommandList> list;
        must(allocator->Reset());
        must(device->CreateCommandList(0, D3D12_COMMAND_LIST_TYPE_DIRECT, allocator.Get(), pipeline,
                                       IID_PPV_ARGS(&list)));
        const float black[4] = {};
        const D3D12_VIEWPORT viewport = {0, 0, SIDE, SIDE, 0, 1};
        const D3D12_RECT scissor = {0, 0, SIDE, SIDE};
        move(list.Get(), D3D12_RESOURCE_STATE_COPY_SOURCE, D3D12_RESOURCE_STATE_RENDER_TARGET);
        list->ClearRenderTargetView(view, black, 0, nullptr);
        list->OMSetRenderTargets(1, &view, FALSE, nullptr);
        list->RSSetViewports(1, &viewport);
        list->RSSetScissorRects(1, &scissor);
        list->SetGraphicsRootSignature(root_signature);
        list->IASetPrimitiveTopology(D3D_PRIMITIVE_TOPOLOGY_TRIANGLELIST);
        list->DrawInstanced(3, 1, 0, 0);
        move(list.Get(), D3D12_RESOURCE_STATE_RENDER_TARGET, D3D12_RESOURCE_STATE_COPY_SOURCE);

        D3D12_TEXTURE_COPY_LOCATION from = {}, to = {};
        from.pResource = target.Get();
        to.pResource = readback.Get();
        to.Type = D3D12_TEXTURE_COPY_TYPE_PLACED_FOOTPRINT;
        to.PlacedFootprint.Footprint = {DXGI_FORMAT_R8G8B8A8_UNORM, SIDE, SIDE, 1, PITCH};
        list->CopyTextureRegion(&to, 0, 0, 0, &from, nullptr);
        must(list->Close());
        submit_and_wait(list.Get());

        uint8_t *pixels = nullptr;
        must(readback->Map(0, nullptr, reinterpret_cast<void **>(&pixels)));
        const uint8_t *middle = pixels + SIDE / 2 * (PITCH + 4);
        const uint32_t color = middle[0] << 16 | middle[1] << 8 | middle[2];
        readback->Unmap(0, nullptr);
        return color;
    }

private:
    static constexpr int SIDE = 64, PITCH = 4 * SIDE;

    ComPtr<ID3D12CommandQueue> queue;
    ComPtr<ID3D12CommandAllocator> allocator;
    ComPtr<ID3D12Fence> fence;
    ComPtr<ID3D12Resource> target, readback;
    ComPtr<ID3D12DescriptorHeap> views;
    D3D12_CPU_DESCRIPTOR_HANDLE view;
    uint64_t submitted = 0;

    void move(ID3D12GraphicsCommandList *list, D3D12_RESOURCE_STATES from, D3D12_RESOURCE_STATES to) {
        D3D12_RESOURCE_BARRIER barrier = {};
        barrier.Transition = {target.Get(), 0, from, to};
        list->ResourceBarrier(1, &barrier);
    }

    void submit_and_wait(ID3D12CommandList *list) {
        queue->ExecuteCommandLists(1, &list);
        must(queue->Signal(fence.Get(), ++submitted));
        HANDLE done = CreateEventW(nullptr, FALSE, FALSE, nullptr);
        must(fence->SetEventOnCompletion(submitted, done));
        WaitForSingleObject(done, INFINITE);
        CloseHandle(done);
    }
};
