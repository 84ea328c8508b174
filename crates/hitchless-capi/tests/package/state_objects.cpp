// Ray tracing. The subobjects are spelled as numbers, which every d3d12.h can compile.

#include "rig.h"

// Exports the shader `name` of rays.hlsl, with every config that it needs.
struct Rays {
    const std::string bytecode = contents_of("rays.dxil");
    ComPtr<ID3D12RootSignature> root;
    struct {
        const wchar_t *name, *renames;
        UINT flags;
    } exported;
    struct {
        D3D12_SHADER_BYTECODE bytecode;
        UINT export_count;
        const void *exports;
    } library = {{bytecode.data(), bytecode.size()}, 1, &exported};
    const UINT allow_additions = 4, payload_and_attributes[2] = {4, 8}, depth = 1;
    const D3D12_STATE_SUBOBJECT subobjects[5] = {
        {D3D12_STATE_SUBOBJECT_TYPE(0), &allow_additions},
        {D3D12_STATE_SUBOBJECT_TYPE(1), root.GetAddressOf()},
        {D3D12_STATE_SUBOBJECT_TYPE(5), &library},
        {D3D12_STATE_SUBOBJECT_TYPE(9), payload_and_attributes},
        {D3D12_STATE_SUBOBJECT_TYPE(10), &depth},
    };
    const D3D12_STATE_OBJECT_DESC desc = {D3D12_STATE_OBJECT_TYPE(3), 5, subobjects};

    Rays(Rig &rig, const wchar_t *name) : root(rig.root), exported{name, nullptr, 0} {}
};

static bool traces_rays() {
    struct {
        BOOL tiled_srvs;
        UINT render_passes, raytracing;
    } options5 = {};
    canvas().device->CheckFeatureSupport(D3D12_FEATURE(27), &options5, sizeof options5);
    return options5.raytracing != 0;
}

TEST(equal_state_objects_share_an_id_that_only_their_own_calls_draw_with) {
    Rig rig;
    const Rays rays(rig, L"sky"), same(rig, L"sky"), other(rig, L"night");
    const HitchlessRequestOptions options = {sizeof options};
    HitchlessPipelineId id, same_id, other_id;
    OK(hitchless_request_state_object(rig.cache, &rays.desc, &options, &id));
    OK(hitchless_request_state_object(rig.cache, &same.desc, &options, &same_id));
    OK(hitchless_request_state_object(rig.cache, &other.desc, &options, &other_id));
    EXPECT(id == same_id && id != other_id);

    hitchless::Frame frame;
    ID3D12StateObject *object, *got;
    ID3D12PipelineState *pipeline;
    OK(frame.Take(hitchless_frame_begin, rig.cache, 0));
    EXPECT(frame.Get(id, &object) == E_PENDING);
    FAILS(E_INVALIDARG, "not that of a state object", frame.Wait(rig.request(rig.desc(rig.red)), &object));
    if (!traces_rays()) {
        EXPECT(FAILED(frame.Wait(id, &object)) && !object);
        return skip("the rest needs ray tracing");
    }
    OK(frame.Wait(id, &object));
    EXPECT(frame.Get(id, &got) == S_OK && got == object);
    FAILS(E_INVALIDARG, "is that of a state object", frame.Get(id, &pipeline));
    ComPtr<IUnknown> waited;
    OK(hitchless_pipeline_wait(rig.cache, id, 0, IID_PPV_ARGS(&waited)));
    EXPECT(waited.Get() == object);
}

TEST(a_state_object_and_its_addition_are_warm_in_the_next_run) {
    if (!traces_rays()) return skip("it needs ray tracing");
    const char *tag = "rays";
    const HitchlessCreateOptions naming = {sizeof naming, 0, nullptr, &tag, 1};
    for (const uint32_t flags : {0u, uint32_t(HITCHLESS_CACHE_TRANSPARENT)}) {
        HitchlessCacheOptions options = paused(emptied(L"rays"));
        options.flags = flags;
        for (const uint64_t recorded : {0, 2}) {
            Rig rig(options);
            EXPECT(rig.warm(tag) == recorded);
            const Rays first(rig, L"sky"), more(rig, L"night");
            ComPtr<IUnknown> parent, grown;
            OK(hitchless_create_state_object(rig.cache, &first.desc, &naming, IID_PPV_ARGS(&parent)));
            OK(hitchless_add_to_state_object(rig.cache, &more.desc, static_cast<ID3D12StateObject *>(parent.Get()),
                                             &naming, IID_PPV_ARGS(&grown)));
            const HitchlessStatistics counts = rig.statistics();
            EXPECT(counts.compiled == 2 && counts.hits == recorded && counts.unrecorded == 0);
        }
    }
}
