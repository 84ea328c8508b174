// Requests, frames, variants and hot reload, judged by the pixels.

#include "rig.h"

TEST(a_draw_gets_nothing_then_the_fallback_then_the_pipeline) {
    Rig rig;
    HitchlessRequestOptions options = {sizeof options};
    options.fallback = rig.request(rig.desc(rig.red));
    const HitchlessPipelineId id = rig.request(rig.desc(rig.green), options);
    HitchlessFrame *frame;
    ID3D12PipelineState *pipeline;
    OK(hitchless_frame_begin(rig.cache, 0, &frame));
    FAILS(E_PENDING, "not ready", hitchless_frame_get(frame, id, &pipeline));
    EXPECT(pipeline == nullptr);

    OK(hitchless_frame_wait(frame, options.fallback, &pipeline));
    EXPECT(hitchless_frame_get(frame, id, &pipeline) == S_FALSE && rig.draw(pipeline) == 0xff0000);

    ComPtr<ID3D12PipelineState> owned;
    FAILS(TIMED_OUT, "in time", hitchless_pipeline_wait(rig.cache, id, 0, IID_PPV_ARGS(&owned)));
    OK(hitchless_cache_set_mode(rig.cache, HITCHLESS_MODE_LOADING));
    OK(hitchless_pipeline_wait(rig.cache, id, INFINITE - 1, IID_PPV_ARGS(&owned)));
    const ULONG count = references(owned.Get());
    OK(hitchless_frame_get(frame, id, &pipeline));
    EXPECT(references(pipeline) == count && rig.draw(pipeline) == 0x00ff00);
    OK(hitchless_frame_end(frame));

    const HitchlessStatistics counted = rig.statistics();
    EXPECT(counted.skipped_draws == 1 && counted.fallback_draws == 1 && counted.frames == 1);
    EXPECT(counted.compiled == 2 && counted.live == 2 && counted.compile_time_us > 0);
}

TEST(workers_go_by_priority_and_leave_out_what_is_cancelled) {
    struct Order {
        std::string labels;
        HANDLE third = CreateEventW(nullptr, FALSE, FALSE, nullptr);
    } order;
    HitchlessCacheOptions options = paused();
    options.flags |= HITCHLESS_CACHE_VERBOSE;
    options.workers = 1;
    options.log_context = &order;
    options.log = [](void *context, HitchlessLogLevel level, const char *line) {
        Order &order = *static_cast<Order *>(context);
        if (level == HITCHLESS_LOG_DEBUG && (order.labels += std::strchr(line, '"')[1]).size() == 3) {
            SetEvent(order.third);
        }
    };
    Rig rig(options);
    const auto request = [&](const char *label, HitchlessPriority priority) {
        auto desc = rig.desc(rig.red);
        desc.RasterizerState.DepthBias = label[0];
        return rig.request(desc, {sizeof(HitchlessRequestOptions), 0, priority, 0, label});
    };
    const HitchlessPipelineId cancelled = request("x", HITCHLESS_PRIORITY_HIGH);
    request("c", HITCHLESS_PRIORITY_LOW);
    const HitchlessPipelineId promoted = request("b", HITCHLESS_PRIORITY_LOW);
    request("a", HITCHLESS_PRIORITY_HIGH);
    OK(hitchless_pipeline_promote(rig.cache, promoted, HITCHLESS_PRIORITY_NORMAL));
    OK(hitchless_pipeline_cancel(rig.cache, cancelled));
    EXPECT(hitchless_pipeline_cancel(rig.cache, cancelled) == S_FALSE);
    OK(hitchless_cache_set_mode(rig.cache, HITCHLESS_MODE_LOADING));
    WaitForSingleObject(order.third, INFINITE);
    CloseHandle(order.third);
    EXPECT(order.labels == "abc");
}

TEST(a_failed_pipeline_gives_its_code_its_name_and_a_line_in_the_log) {
    Rig rig;
    auto desc = rig.desc(rig.red);
    desc.PS = rig.rubbish;
    OK(hitchless_cache_set_synchronous(rig.cache, TRUE));
    const HitchlessPipelineId id = rig.request(desc, {sizeof(HitchlessRequestOptions), 0, 0, 0, "lava"});
    HitchlessFrame *frame;
    ID3D12PipelineState *pipeline;
    OK(hitchless_frame_begin(rig.cache, 0, &frame));
    FAILS(E_INVALIDARG, "pipeline \"lava\": Create", hitchless_frame_get(frame, id, &pipeline));
    OK(hitchless_frame_end(frame));
    EXPECT(rig.logged(HITCHLESS_LOG_ERROR, "pipeline \"lava\"") && rig.statistics().failed == 1);
    OK(hitchless_pipeline_retry(rig.cache, id));
    EXPECT(hitchless_pipeline_retry(rig.cache, id) == S_FALSE);
}

TEST(an_incompatible_fallback_is_refused) {
    Rig rig;
    auto wide = rig.desc(rig.red);
    wide.RTVFormats[0] = DXGI_FORMAT_R16G16B16A16_FLOAT;
    const HitchlessPipelineId id = rig.request(rig.desc(rig.red));
    FAILS(E_INVALIDARG, "other target formats",
          hitchless_pipeline_set_fallback(rig.cache, id, rig.request(wide)));
    OK(hitchless_pipeline_set_fallback(rig.cache, id, rig.request(rig.desc(rig.blue))));
}

static HitchlessPipelineId variant(Rig &rig, HitchlessPipelineId base, uint32_t flags,
                                   uint32_t samples = 0) {
    const HitchlessVariant variant = {sizeof variant, flags, samples};
    HitchlessPipelineId id;
    OK(hitchless_request_variant(rig.cache, base, &variant, &id));
    return id;
}

TEST(variants_change_what_is_drawn) {
    Rig rig;
    auto desc = rig.desc(rig.red);
    desc.RasterizerState.CullMode = D3D12_CULL_MODE_FRONT;
    const HitchlessPipelineId culled = rig.request(desc);
    const uint32_t shown = HITCHLESS_VARIANT_NO_CULL;
    EXPECT(variant(rig, culled, 0) == culled && rig.draw_now(culled) == 0);
    EXPECT(rig.draw_now(variant(rig, culled, shown)) == 0xff0000);
    EXPECT(rig.draw_now(variant(rig, culled, shown | HITCHLESS_VARIANT_ALPHA_BLEND)) == 0x330000);
    EXPECT(rig.draw_now(variant(rig, culled, shown | HITCHLESS_VARIANT_WIREFRAME)) == 0);
    desc.SampleDesc.Count = 4;
    const HitchlessPipelineId sampled = variant(rig, culled, 0, 4);
    const uint64_t pending = rig.statistics().pending;
    EXPECT(rig.request(desc) != sampled && pending == 1 && rig.statistics().pending == 1);
}

TEST(a_replaced_shader_shows_from_the_next_frame_and_a_broken_one_never) {
    Rig rig;
    const HitchlessPipelineId id = rig.request(rig.desc(rig.red));
    const HitchlessPipelineId both_faces = variant(rig, id, HITCHLESS_VARIANT_NO_CULL);
    EXPECT(rig.draw_now(id) == 0xff0000);

    HitchlessReplacement *replacement;
    HitchlessReplacementStatus status;
    OK(hitchless_replace_shader(rig.cache, &rig.red.bytecode, &rig.blue.bytecode, &replacement));
    OK(hitchless_replacement_status(replacement, &status));
    EXPECT(status == HITCHLESS_REPLACEMENT_COMPILING && rig.draw_now(id) == 0xff0000);
    OK(hitchless_cache_set_mode(rig.cache, HITCHLESS_MODE_BACKGROUND));
    OK(hitchless_replacement_wait(replacement, &status));
    EXPECT(status == HITCHLESS_REPLACEMENT_COMPILED);
    EXPECT(rig.draw_now(id) == 0x0000ff && rig.draw_now(both_faces) == 0x0000ff);
    OK(hitchless_replacement_status(replacement, &status));
    EXPECT(status == HITCHLESS_REPLACEMENT_APPLIED);
    OK(hitchless_replacement_release(replacement));

    OK(hitchless_replace_shader(rig.cache, &rig.blue.bytecode, &rig.rubbish, &replacement));
    FAILS(E_INVALIDARG, "pixel shader", hitchless_replacement_wait(replacement, &status));
    EXPECT(rig.draw_now(id) == 0x0000ff);
    OK(hitchless_replacement_release(replacement));
}

TEST(the_hitch_threshold_and_the_live_budget_apply) {
    HitchlessCacheOptions options = paused();
    options.hitch_threshold_us = 1;
    options.live_budget = 1;
    Rig rig(options);
    const HitchlessPipelineId red = rig.request(rig.desc(rig.red));
    const HitchlessPipelineId blue = rig.request(rig.desc(rig.blue));
    for (HitchlessPipelineId id : {red, blue, blue, blue, blue, blue}) {
        rig.draw_now(id);
    }
    const HitchlessStatistics counted = rig.statistics();
    EXPECT(counted.hitches == 2 && counted.evicted == 1 && counted.live == 1);
    EXPECT(rig.draw_now(red) == 0xff0000);
}
