// hitchless.hpp, and the labels and tags of the one-line calls.

#include "rig.h"

template <class Output, class = void> constexpr bool frame_gives = false;
template <class Output>
constexpr bool frame_gives<Output, std::void_t<decltype(hitchless::Frame().Get(0, std::declval<Output>()))>> = true;
static_assert(frame_gives<ID3D12PipelineState **>);
static_assert(!frame_gives<decltype(&std::declval<ComPtr<ID3D12PipelineState> &>())>);

TEST(the_last_copy_of_a_cache_closes_it) {
    ID3D12Device *device = canvas().device.Get();
    const ULONG before = references(device);
    hitchless::Cache first, empty = first;
    EXPECT(!empty && hitchless::WarmUp().Progress().finished);
    OK(first.Open(device, paused()));
    hitchless::Cache copy = first, moved = std::move(first);
    copy = moved;
    moved.Reset();
    EXPECT(!first && references(device) > before && copy.Statistics().live == 0);
    copy = empty;
    EXPECT(references(device) == before);
}

TEST(a_one_line_call_gives_its_label_and_tags_to_a_pipeline_that_exists_too) {
    {
        HitchlessCacheOptions options = paused(emptied(L"tagged"));
        options.flags = HITCHLESS_CACHE_VERBOSE;
        Rig rig(options);
        OK(hitchless_cache_add_ref(rig.cache));
        const hitchless::Cache cache(rig.cache);
        const Shader kernel("[numthreads(1, 1, 1)] void main() {}", "cs_5_0");
        const D3D12_COMPUTE_PIPELINE_STATE_DESC compute = {rig.root.Get(), kernel.bytecode};
        const auto graphics = rig.desc(rig.red);
        ComPtr<ID3D12PipelineState> pipeline;
        OK(cache.CreateComputePipelineState(&compute, IID_PPV_ARGS(&pipeline), {"cull", {"cave", "forest"}}));
        OK(cache.CreateGraphicsPipelineState(&graphics, IID_PPV_ARGS(&pipeline)));
        OK(cache.CreateGraphicsPipelineState(&graphics, IID_PPV_ARGS(&pipeline), {"rock", {"cave"}}));
        EXPECT(rig.logged(HITCHLESS_LOG_DEBUG, "compiled pipeline \"cull\""));
    }
    Rig rig(paused(L"tagged"));
    EXPECT(rig.warm("forest") == 1 && rig.warm("cave") == 2);
}

TEST(a_warm_up_takes_exactly_the_keys_that_it_is_given) {
    HitchlessKey key;
    {
        Rig rig(paused(emptied(L"keyed")));
        const HitchlessPipelineId ids[] = {rig.request(rig.desc(rig.red)), rig.request(rig.desc(rig.green))};
        for (HitchlessPipelineId id : ids) rig.draw_now(id);
        OK(hitchless_pipeline_key(rig.cache, ids[1], &key));
    }
    Rig rig(paused(L"keyed"));
    auto options = hitchless::Sized<HitchlessWarmUpOptions>();
    options.keys = &key;
    options.key_count = 1;
    hitchless::WarmUp warm_up;
    OK(warm_up.Take(hitchless_warm_up_start, rig.cache, &options));
    OK(warm_up.Wait());
    EXPECT(warm_up.Progress().done == 1 && rig.statistics().live == 1);
    rig.draw_now(rig.request(rig.desc(rig.green)));
    EXPECT(rig.statistics().live == 1);
}
