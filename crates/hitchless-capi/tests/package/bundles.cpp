// The example's bundle, by name.

#include "rig.h"

TEST(a_bundle_gives_ids_root_signatures_and_fallbacks_by_name) {
    Rig rig;
    hitchless::Bundle bundle;
    OK(bundle.Take(hitchless_bundle_load, rig.cache, L"triangle/triangle.bundle"));
    std::string names;
    const char *name;
    for (size_t i = 0; hitchless_bundle_name(bundle, i, &name) == S_OK; i++) (names += name) += " ";
    EXPECT(names == "brick grass plain " && !name);

    HitchlessPipelineId plain, brick, missing;
    OK(bundle.Find("plain", &plain));
    OK(bundle.Find("brick", &brick));
    FAILS(E_INVALIDARG, "`brick`", bundle.Find("brik", &missing));
    bundle.Reset();

    ComPtr<ID3D12PipelineState> waited;
    OK(hitchless_pipeline_root_signature(rig.cache, brick, IID_PPV_ARGS(&rig.root)));
    OK(hitchless_pipeline_wait(rig.cache, plain, INFINITE, IID_PPV_ARGS(&waited)));
    {
        hitchless::Frame frame;
        ID3D12PipelineState *pipeline;
        OK(frame.Take(hitchless_frame_begin, rig.cache, 0));
        EXPECT(frame.Get(brick, &pipeline) == S_FALSE && pipeline == waited.Get());
    }
    EXPECT(rig.draw_now(brick) == 0xff0000);
}

TEST(a_bundle_loads_from_memory_unless_it_is_damaged) {
    Rig rig;
    hitchless::Bundle bundle;
    std::string bytes = contents_of("triangle/triangle.bundle");
    bytes.back() ^= 1;
    FAILS(E_FAIL, "damaged", bundle.Take(hitchless_bundle_load_bytes, rig.cache, bytes.data(), bytes.size()));
    FAILS(E_FAIL, "no.bundle", bundle.Take(hitchless_bundle_load, rig.cache, L"no.bundle"));
    EXPECT(!bundle && rig.statistics().pending == 0);
    bytes.back() ^= 1;
    OK(bundle.Take(hitchless_bundle_load_bytes, rig.cache, bytes.data(), bytes.size()));
    EXPECT(rig.statistics().pending == 3);
}
