// Null pointers, unknown values, and structs of other ages.

#include <tuple>

#include "rig.h"

template <size_t I, class... P> void refuses_null_at(HRESULT (*function)(P...), std::tuple<P...> all) {
    if constexpr (I < sizeof...(P)) {
        if constexpr (std::is_pointer_v<std::tuple_element_t<I, std::tuple<P...>>>) {
            auto with_null = all;
            std::get<I>(with_null) = nullptr;
            FAILS(E_POINTER, "` is null", std::apply(function, with_null));
        }
        refuses_null_at<I + 1>(function, all);
    }
}

// Calls `function` once for each pointer argument, with that one null.
template <class... P, class... A> void refuses_null(HRESULT (*function)(P...), A &&...arguments) {
    refuses_null_at<0>(function, std::tuple<P...>(arguments...));
}

TEST(every_null_argument_is_an_error) {
    Rig rig;
    HitchlessCache *cache = rig.cache, *opened;
    const auto graphics = rig.desc(rig.red);
    const D3D12_COMPUTE_PIPELINE_STATE_DESC compute = {};
    const D3D12_PIPELINE_STATE_STREAM_DESC stream = {};
    const D3D12_SHADER_BYTECODE *shader = &rig.red.bytecode;
    const HitchlessCacheOptions options = paused();
    const HitchlessRequestOptions request = {sizeof request};
    const HitchlessWarmUpOptions everything = {sizeof everything};
    const HitchlessVariant variant = {sizeof variant};
    HitchlessStatistics statistics = {sizeof statistics};
    HitchlessProgress progress = {sizeof progress};
    HitchlessPipelineId id = rig.request(graphics), new_id;
    HitchlessFrame *frame, *new_frame;
    HitchlessWarmUp *warm_up, *new_warm_up;
    HitchlessReplacement *replacement, *new_replacement;
    HitchlessReplacementStatus status;
    ID3D12PipelineState *pipeline;
    HitchlessShaderKey shader_key;
    uint64_t number;
    void *object, *blob = rig.blob->GetBufferPointer();
    const size_t size = rig.blob->GetBufferSize();
    const IID &iid = __uuidof(IUnknown);
    const HitchlessCreateOptions create = {sizeof create};
    const D3D12_STATE_OBJECT_DESC rays = {};
    HitchlessBundle *bundle, *new_bundle;
    HitchlessKey key = {};
    const char *text = "plain", *name;
    size_t blob_size;
    ComPtr<ID3D12PipelineState> made;
    OK(hitchless_pipeline_wait(cache, id, INFINITE, IID_PPV_ARGS(&made)));
    // No call below gets far enough to use it.
    ID3D12StateObject *state_object = reinterpret_cast<ID3D12StateObject *>(made.Get()), *got_state_object;
    OK(hitchless_bundle_load(cache, L"triangle/triangle.bundle", &bundle));
    OK(hitchless_frame_begin(cache, 0, &frame));
    OK(hitchless_warm_up_start(cache, &everything, &warm_up));
    OK(hitchless_replace_shader(cache, shader, shader, &replacement));

    refuses_null(hitchless_cache_open, canvas().device.Get(), &options, &opened);
    refuses_null(hitchless_cache_add_ref, cache);
    refuses_null(hitchless_cache_release, cache);
    refuses_null(hitchless_cache_set_mode, cache, 0);
    refuses_null(hitchless_cache_set_synchronous, cache, FALSE);
    refuses_null(hitchless_cache_set_render_thread, cache, TRUE);
    refuses_null(hitchless_cache_release_tag, cache, static_cast<const char *>("forest"));
    refuses_null(hitchless_cache_trim, cache);
    refuses_null(hitchless_cache_add_seed, cache, static_cast<const WCHAR *>(L"dlc.seed"));
    refuses_null(hitchless_cache_remove_seed, cache, static_cast<const WCHAR *>(L"dlc.seed"));
    refuses_null(hitchless_shader_key, shader, &shader_key);
    FAILS(E_POINTER, "`reply`", hitchless_shader_reply(nullptr, shader));
    refuses_null(hitchless_cache_flush, cache);
    refuses_null(hitchless_cache_statistics, cache, &statistics);
    refuses_null(hitchless_create_root_signature, cache, 0, blob, size, iid, &object);
    refuses_null(hitchless_create_graphics_pipeline_state, cache, &graphics, iid, &object);
    refuses_null(hitchless_create_compute_pipeline_state, cache, &compute, iid, &object);
    refuses_null(hitchless_create_pipeline_state, cache, &stream, iid, &object);
    refuses_null(hitchless_create_graphics_pipeline_state_with, cache, &graphics, &create, iid, &object);
    refuses_null(hitchless_create_compute_pipeline_state_with, cache, &compute, &create, iid, &object);
    refuses_null(hitchless_create_pipeline_state_with, cache, &stream, &create, iid, &object);
    refuses_null(hitchless_create_state_object, cache, &rays, &create, iid, &object);
    refuses_null(hitchless_add_to_state_object, cache, &rays, state_object, &create, iid, &object);
    refuses_null(hitchless_record_graphics, cache, &graphics, made.Get());
    refuses_null(hitchless_record_compute, cache, &compute, made.Get());
    refuses_null(hitchless_record_stream, cache, &stream, made.Get());
    refuses_null(hitchless_record_label, cache, made.Get(), text);
    refuses_null(hitchless_bundle_load, cache, static_cast<const WCHAR *>(L"a.bundle"), &new_bundle);
    refuses_null(hitchless_bundle_load_bytes, cache, blob, size, &new_bundle);
    const HitchlessBundleOptions file = {sizeof file, 0, L"a.bundle"};
    refuses_null(hitchless_bundle_load_with, cache, &file, &new_bundle);
    refuses_null(hitchless_bundle_find, bundle, text, &new_id);
    refuses_null(hitchless_bundle_name, bundle, 0, &name);
    refuses_null(hitchless_bundle_release, bundle);
    refuses_null(hitchless_job_run, nullptr);
    refuses_null(hitchless_job_release, nullptr);
    refuses_null(hitchless_pipeline_key, cache, id, &key);
    refuses_null(hitchless_pipeline_find, cache, &key, &new_id);
    refuses_null(hitchless_pipeline_root_signature, cache, id, iid, &object);
    refuses_null(hitchless_cache_blob, cache, &key, &number, sizeof number, &blob_size);
    refuses_null(hitchless_request_state_object, cache, &rays, &request, &new_id);
    refuses_null(hitchless_request_addition, cache, &rays, state_object, &request, &new_id);
    refuses_null(hitchless_frame_get_state_object, frame, id, &got_state_object);
    refuses_null(hitchless_frame_wait_state_object, frame, id, &got_state_object);
    refuses_null(hitchless_register_root_signature, cache, rig.root.Get(), blob, size);
    refuses_null(hitchless_register_shader, cache, shader);
    refuses_null(hitchless_unregister_shader, cache, shader);
    refuses_null(hitchless_request_graphics, cache, &graphics, &request, &new_id);
    refuses_null(hitchless_request_compute, cache, &compute, &request, &new_id);
    refuses_null(hitchless_request_stream, cache, &stream, &request, &new_id);
    refuses_null(hitchless_request_variant, cache, id, &variant, &new_id);
    refuses_null(hitchless_pipeline_wait, cache, id, INFINITE, iid, &object);
    refuses_null(hitchless_pipeline_set_fallback, cache, id, id);
    refuses_null(hitchless_pipeline_promote, cache, id, 0);
    refuses_null(hitchless_pipeline_cancel, cache, id);
    refuses_null(hitchless_pipeline_retry, cache, id);
    refuses_null(hitchless_pipeline_status, cache, id, &status);
    refuses_null(hitchless_pipeline_release, cache, id);
    refuses_null(hitchless_frame_begin, cache, 0, &new_frame);
    refuses_null(hitchless_frame_number, frame, &number);
    refuses_null(hitchless_frame_get, frame, id, &pipeline);
    refuses_null(hitchless_frame_wait, frame, id, &pipeline);
    refuses_null(hitchless_frame_end, frame);
    refuses_null(hitchless_replace_shader, cache, shader, shader, &new_replacement);
    refuses_null(hitchless_replacement_status, replacement, &status);
    refuses_null(hitchless_replacement_wait, replacement, &status);
    refuses_null(hitchless_replacement_release, replacement);
    refuses_null(hitchless_warm_up_start, cache, &everything, &new_warm_up);
    refuses_null(hitchless_warm_up_progress, warm_up, &progress);
    refuses_null(hitchless_warm_up_peek, warm_up, &progress);
    const HitchlessPendingCallback ignore = [](void *, const HitchlessPending *) {};
    FAILS(E_POINTER, "`cache` is null", hitchless_cache_queue(nullptr, 1, ignore, nullptr));
    FAILS(E_POINTER, "`visit` is null", hitchless_cache_queue(cache, 1, nullptr, nullptr));
    refuses_null(hitchless_warm_up_wait, warm_up, 0);
    refuses_null(hitchless_warm_up_cancel, warm_up);
    refuses_null(hitchless_warm_up_release, warm_up);

    OK(hitchless_bundle_release(bundle));
    OK(hitchless_replacement_release(replacement));
    OK(hitchless_warm_up_release(warm_up));
    OK(hitchless_frame_end(frame));
}

template <class Change> HRESULT open_with(Change change) {
    struct {
        HitchlessCacheOptions known = paused();
        uint64_t newer = 0;
    } options;
    change(options);
    HitchlessCache *cache = reinterpret_cast<HitchlessCache *>(1);
    const HRESULT result = hitchless_cache_open(canvas().device.Get(), &options.known, &cache);
    EXPECT(SUCCEEDED(result) ? hitchless_cache_release(cache) == S_OK : cache == nullptr);
    return result;
}

#define OPEN_WITH(...) open_with([&](auto &o) { __VA_ARGS__; })

TEST(bad_cache_options_are_named) {
    FAILS(E_INVALIDARG, "sizeof(HitchlessCacheOptions)", OPEN_WITH(o.known.size = 0));
    FAILS(E_INVALIDARG, "is 3435973836", OPEN_WITH(o.known.size = 0xcccccccc));
    FAILS(E_INVALIDARG, "`mode` cannot be 9", OPEN_WITH(o.known.mode = 9));
    FAILS(E_INVALIDARG, "`binaries` cannot be 9", OPEN_WITH(o.known.binaries = 9));
    FAILS(E_INVALIDARG, "unknown bits 0x80", OPEN_WITH(o.known.flags |= 0x80));
    FAILS(E_INVALIDARG, "keeps blobs", OPEN_WITH(o.known.flags |= HITCHLESS_CACHE_TRANSPARENT,
                                                 o.known.binaries = HITCHLESS_BINARIES_LIBRARY));
    FAILS(E_INVALIDARG, "only one of", OPEN_WITH(o.known.directory = L"cache"));
    FAILS(E_INVALIDARG, "plain folder", OPEN_WITH(o.known.flags = 0, o.known.application = "../a"));
    FAILS(E_POINTER, "`seeds`", OPEN_WITH(o.known.seed_count = 1));
}

TEST(structs_of_a_newer_header_work_unless_they_ask_for_more) {
    OK(OPEN_WITH(o.known.size = sizeof o));
    FAILS(E_INVALIDARG, "does not have", OPEN_WITH(o.known.size = sizeof o, o.newer = 1));

    Rig rig;
    rig.request(rig.desc(rig.red));
    struct {
        HitchlessStatistics known = {sizeof(HitchlessStatistics) + 8};
        uint64_t newer = 7, outside = 7;
    } out;
    OK(hitchless_cache_statistics(rig.cache, &out.known));
    EXPECT(out.known.size == sizeof out.known + 8 && out.known.pending == 1);
    EXPECT(out.newer == 0 && out.outside == 7);
}

TEST(bad_requests_are_named_and_change_nothing) {
    Rig rig;
    const auto desc = rig.desc(rig.red);
    const char *no_tag = nullptr;
    const auto request = [&](HitchlessRequestOptions options) {
        HitchlessPipelineId id = 7;
        options.size = sizeof options;
        const HRESULT result = hitchless_request_graphics(rig.cache, &desc, &options, &id);
        EXPECT(id == 0);
        return result;
    };
    FAILS(E_INVALIDARG, "`priority` cannot be 5", request({0, 0, 5}));
    FAILS(E_INVALIDARG, "has no pipeline 42", request({0, 0, 0, 42}));
    FAILS(E_INVALIDARG, "`label` is not UTF-8", request({0, 0, 0, 0, "\xff"}));
    FAILS(E_POINTER, "`tags[i]`", request({0, 0, 0, 0, "", &no_tag, 1}));
    EXPECT(rig.statistics().pending == 0);
}

TEST(ids_that_the_cache_never_gave_are_errors) {
    Rig rig;
    rig.request(rig.desc(rig.red));
    HitchlessFrame *frame;
    OK(hitchless_frame_begin(rig.cache, 0, &frame));
    for (HitchlessPipelineId id : {0u, 2u, UINT32_MAX}) {
        const std::string message = "has no pipeline " + std::to_string(id);
        const char *words = message.c_str();
        const HitchlessVariant same = {sizeof same}, other = {sizeof other, 1};
        ID3D12PipelineState *pipeline;
        HitchlessPipelineId out;
        FAILS(E_INVALIDARG, words, hitchless_frame_get(frame, id, &pipeline));
        FAILS(E_INVALIDARG, words, hitchless_frame_wait(frame, id, &pipeline));
        FAILS(E_INVALIDARG, words, hitchless_pipeline_wait(rig.cache, id, 0, IID_PPV_ARGS(&pipeline)));
        FAILS(E_INVALIDARG, words, hitchless_pipeline_set_fallback(rig.cache, 1, id));
        FAILS(E_INVALIDARG, words, hitchless_pipeline_promote(rig.cache, id, 0));
        FAILS(E_INVALIDARG, words, hitchless_pipeline_cancel(rig.cache, id));
        FAILS(E_INVALIDARG, words, hitchless_pipeline_retry(rig.cache, id));
        FAILS(E_INVALIDARG, words, hitchless_pipeline_release(rig.cache, id));
        FAILS(E_INVALIDARG, words, hitchless_request_variant(rig.cache, id, &same, &out));
        FAILS(E_INVALIDARG, words, hitchless_request_variant(rig.cache, id, &other, &out));
    }
    OK(hitchless_frame_end(frame));
}

TEST(an_isolated_warm_up_checks_its_arguments_before_it_starts_a_worker) {
    HitchlessCacheOptions cache = paused();
    HitchlessIsolatedOptions options = {sizeof options};
    HitchlessIsolatedSummary summary = {sizeof summary};
    EXPECT(!hitchless_is_worker());
    FAILS(E_POINTER, "`device`", hitchless_worker_serve(nullptr));
    FAILS(E_POINTER, "`source`", hitchless_worker_set_shader_source(nullptr, nullptr));
    FAILS(E_FAIL, "no worker", hitchless_worker_set_shader_source(supply_shader, nullptr));
    FAILS(E_POINTER, "`cache_options`", hitchless_isolated_warm_up(nullptr, &options, &summary));
    FAILS(E_POINTER, "`options`", hitchless_isolated_warm_up(&cache, nullptr, &summary));
    FAILS(E_POINTER, "`summary`", hitchless_isolated_warm_up(&cache, &options, nullptr));
    options.arguments = L"--worker";
    FAILS(E_INVALIDARG, "`program`", hitchless_isolated_warm_up(&cache, &options, &summary));
}
