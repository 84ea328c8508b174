// The one-line calls, and who holds which reference.

#include "rig.h"

TEST(equal_descs_share_a_pipeline_and_each_caller_gets_a_reference) {
    Rig rig;
    const auto desc = rig.desc(rig.green);
    ComPtr<ID3D12PipelineState> first, second;
    OK(hitchless_create_graphics_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&first)));
    const ULONG count = references(first.Get());
    OK(hitchless_register_shader(rig.cache, &desc.PS));
    OK(hitchless_create_graphics_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&second)));
    EXPECT(first.Get() == second.Get() && references(first.Get()) == count + 1);
    EXPECT(rig.statistics().compiled == 1 && rig.draw(first.Get()) == 0x00ff00);
    OK(hitchless_unregister_shader(rig.cache, &desc.PS));
    EXPECT(hitchless_unregister_shader(rig.cache, &desc.PS) == S_FALSE);

    ComPtr<ID3D12Fence> wrong;
    FAILS(E_NOINTERFACE, "lacks the interface",
          hitchless_create_graphics_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&wrong)));
    EXPECT(!wrong && references(first.Get()) == count + 1);
}

TEST(the_last_reference_or_frame_closes_the_cache_and_releases_all_it_held) {
    ID3D12Device *device = canvas().device.Get();
    const ULONG before = references(device);
    ComPtr<ID3D12PipelineState> pipeline;
    HitchlessCache *cache;
    HitchlessFrame *frame;
    {
        Rig rig;
        const auto desc = rig.desc(rig.blue);
        OK(hitchless_create_graphics_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&pipeline)));
        OK(hitchless_cache_add_ref(cache = rig.cache));
    }
    OK(hitchless_frame_begin(cache, 0, &frame));
    OK(hitchless_cache_release(cache));
    EXPECT(references(pipeline.Get()) == 2);
    OK(hitchless_frame_end(frame));
    EXPECT(references(pipeline.Get()) == 1);
    pipeline.Reset();
    EXPECT(references(device) == before);
}

TEST(a_stream_and_a_struct_are_one_pipeline_whether_created_or_requested) {
    Rig rig;
    const Shader kernel("[numthreads(1, 1, 1)] void main() {}", "cs_5_0");
    const D3D12_COMPUTE_PIPELINE_STATE_DESC desc = {rig.root.Get(), kernel.bytecode};
    struct {
        UINT root_signature_type;
        ID3D12RootSignature *root_signature;
        UINT shader_type;
        D3D12_SHADER_BYTECODE shader;
    } subobjects = {0, rig.root.Get(), 6, kernel.bytecode};
    const D3D12_PIPELINE_STATE_STREAM_DESC stream = {sizeof subobjects, &subobjects};

    ComPtr<ID3D12PipelineState> from_desc, from_stream, from_id;
    OK(hitchless_create_compute_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&from_desc)));
    OK(hitchless_create_pipeline_state(rig.cache, &stream, IID_PPV_ARGS(&from_stream)));
    HitchlessRequestOptions options = {sizeof options};
    HitchlessPipelineId id, same, own;
    OK(hitchless_request_compute(rig.cache, &desc, &options, &id));
    OK(hitchless_request_stream(rig.cache, &stream, &options, &same));
    options.flags = HITCHLESS_REQUEST_OWN_ID;
    OK(hitchless_request_stream(rig.cache, &stream, &options, &own));
    OK(hitchless_pipeline_wait(rig.cache, own, 0, IID_PPV_ARGS(&from_id)));
    EXPECT(id == same && id != own);
    EXPECT(from_desc.Get() == from_stream.Get() && from_desc.Get() == from_id.Get());
}

TEST(the_engines_own_root_signature_is_recorded_once_it_is_registered) {
    Rig rig;
    // Other bytes than the rig's, as Windows gives equal root signatures one object.
    D3D12_ROOT_SIGNATURE_DESC layout = {};
    layout.Flags = D3D12_ROOT_SIGNATURE_FLAG_ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT;
    ComPtr<ID3DBlob> serialized;
    must(D3D12SerializeRootSignature(&layout, D3D_ROOT_SIGNATURE_VERSION_1, &serialized, nullptr));
    const void *blob = serialized->GetBufferPointer();
    const size_t size = serialized->GetBufferSize();
    ComPtr<ID3D12RootSignature> own;
    must(canvas().device->CreateRootSignature(0, blob, size, IID_PPV_ARGS(&own)));
    const auto desc = opaque(own.Get(), rig.vertex, rig.blue);

    ComPtr<ID3D12PipelineState> pipeline;
    OK(hitchless_create_graphics_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&pipeline)));
    EXPECT(canvas().draw(pipeline.Get(), own.Get()) == 0x0000ff && rig.statistics().unrecorded == 1);
    EXPECT(rig.logged(HITCHLESS_LOG_WARNING, "pipeline \"\" is not recorded: the root signature"));
    const HitchlessRequestOptions options = {sizeof options, 0, 0, 0, "sky"};
    HitchlessPipelineId id;
    FAILS(E_INVALIDARG, "\"sky\": the root signature",
          hitchless_request_graphics(rig.cache, &desc, &options, &id));

    OK(hitchless_register_root_signature(rig.cache, own.Get(), blob, size));
    OK(hitchless_request_graphics(rig.cache, &desc, &options, &id));
}
