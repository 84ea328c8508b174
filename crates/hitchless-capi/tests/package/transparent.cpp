// A cache whose calls behave as the device's own.

#include "rig.h"

static HitchlessCacheOptions transparent(const wchar_t *directory = nullptr) {
    HitchlessCacheOptions options = paused(directory);
    options.flags |= HITCHLESS_CACHE_TRANSPARENT;
    return options;
}

TEST(transparent_calls_give_objects_of_the_callers_own_and_are_warmed_by_tag) {
    const char *forest = "forest";
    const HitchlessCreateOptions naming = {sizeof naming, 0, "leaves", &forest, 1};
    emptied(L"transparent");
    for (const uint64_t recorded : {0, 1}) {
        Rig rig(transparent(L"transparent"));
        EXPECT(rig.warm("cave") == 0 && rig.warm("forest") == recorded);
        const auto desc = rig.desc(rig.green);
        ComPtr<ID3D12PipelineState> made[2];
        for (auto &pipeline : made) {
            OK(hitchless_create_graphics_pipeline_state_with(rig.cache, &desc, &naming, IID_PPV_ARGS(&pipeline)));
            EXPECT(references(pipeline.Get()) == 1 && rig.draw(pipeline.Get()) == 0x00ff00);
        }
        EXPECT(made[0].Get() != made[1].Get() && rig.statistics().hits == recorded);
    }
}

TEST(a_desc_that_the_device_refuses_fails_with_its_code_in_a_transparent_cache) {
    Rig rig(transparent());
    auto logic_op = rig.desc(rig.red), dual_source = logic_op, no_shader = logic_op;
    logic_op.BlendState.IndependentBlendEnable = TRUE;
    logic_op.BlendState.RenderTarget[0].LogicOpEnable = TRUE;
    dual_source.BlendState.IndependentBlendEnable = TRUE;
    dual_source.BlendState.RenderTarget[0] = dual_source.BlendState.RenderTarget[1] = {
        TRUE, FALSE, D3D12_BLEND_SRC1_COLOR, D3D12_BLEND_ONE, D3D12_BLEND_OP_ADD,
        D3D12_BLEND_ONE, D3D12_BLEND_ONE, D3D12_BLEND_OP_ADD, D3D12_LOGIC_OP_NOOP, 15};
    no_shader.PS = rig.rubbish;
    int refused = 0;
    for (const auto &desc : {logic_op, dual_source, no_shader}) {
        ComPtr<ID3D12PipelineState> pipeline;
        const HRESULT alone = canvas().device->CreateGraphicsPipelineState(&desc, IID_PPV_ARGS(&pipeline));
        refused += FAILED(alone);
        EXPECT(hitchless_create_graphics_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&pipeline)) == alone);
    }
    // vkd3d-proton takes the second, as its shader writes one colour.
    EXPECT(refused >= 2);
}

TEST(a_warmed_pipeline_gives_a_blob_that_loads_with_the_engines_own_desc) {
    emptied(L"own blob");
    for (const uint64_t recorded : {0, 1}) {
        Rig rig(transparent(L"own blob"));
        const char *level = "level";
        const HitchlessCreateOptions naming = {sizeof naming, 0, nullptr, &level, 1};
        EXPECT(rig.warm(level) == recorded);
        auto desc = rig.desc(rig.blue);
        ComPtr<ID3D12PipelineState> pipeline;
        ComPtr<ID3DBlob> blob;
        OK(hitchless_create_graphics_pipeline_state_with(rig.cache, &desc, &naming, IID_PPV_ARGS(&pipeline)));
        if (FAILED(pipeline->GetCachedBlob(&blob))) return skip("it needs cached blobs");
        desc.CachedPSO = {blob->GetBufferPointer(), blob->GetBufferSize()};
        OK(canvas().device->CreateGraphicsPipelineState(&desc, IID_PPV_ARGS(&pipeline)));
    }
}

TEST(what_the_engine_made_itself_can_be_recorded_and_labelled) {
    {
        Rig rig(transparent(emptied(L"recorded")));
        const auto desc = rig.desc(rig.red);
        ComPtr<ID3D12PipelineState> own;
        must(canvas().device->CreateGraphicsPipelineState(&desc, IID_PPV_ARGS(&own)));
        OK(hitchless_record_graphics(rig.cache, &desc, own.Get()));
        OK(hitchless_record_label(rig.cache, own.Get(), "lava"));
    }
    HitchlessCacheOptions options = transparent(L"recorded");
    options.flags |= HITCHLESS_CACHE_VERBOSE;
    options.mode = HITCHLESS_MODE_LOADING;
    Rig rig(options);
    const HitchlessWarmUpOptions everything = {sizeof everything};
    hitchless::WarmUp warm_up;
    OK(warm_up.Take(hitchless_warm_up_start, rig.cache, &everything));
    OK(warm_up.Wait());
    EXPECT(rig.logged(HITCHLESS_LOG_DEBUG, "compiled pipeline \"lava\""));
}
