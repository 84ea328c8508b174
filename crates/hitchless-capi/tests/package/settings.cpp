// Loading screens at the player's settings, and pop-in.

#include "rig.h"

static HitchlessPipelineId deferred(Rig &rig, const Shader &pixel, std::vector<const char *> tags) {
    HitchlessRequestOptions options = {sizeof options, HITCHLESS_REQUEST_DEFERRED};
    options.label = tags[0];
    options.tags = tags.data();
    options.tag_count = tags.size();
    return rig.request(rig.desc(pixel), options);
}

static HitchlessProgress warmed(Rig &rig, const HitchlessWarmUpOptions &options) {
    hitchless::WarmUp warm_up;
    OK(warm_up.Take(hitchless_warm_up_start, rig.cache, &options));
    OK(warm_up.Wait());
    return warm_up.Peek();
}

static HitchlessStatus status_of(Rig &rig, HitchlessPipelineId id) {
    HitchlessStatus status;
    OK(hitchless_pipeline_status(rig.cache, id, &status));
    return status;
}

static HitchlessPipelineId variant_of(Rig &rig, HitchlessPipelineId base, HitchlessVariant variant) {
    HitchlessPipelineId id;
    OK(hitchless_request_variant(rig.cache, base, &variant, &id));
    return id;
}

TEST(a_warm_up_selects_deferred_requests_by_all_tags_and_by_absence) {
    Rig rig;
    const auto red = deferred(rig, rig.red, {"forest", "scene"});
    const auto green = deferred(rig, rig.green, {"forest", "scene", "editor"});
    const auto blue = deferred(rig, rig.blue, {"forest"});
    const char *required[] = {"forest", "scene"}, *excluded[] = {"editor"};
    HitchlessWarmUpOptions options = {sizeof options};
    options.required_tags = required;
    options.required_tag_count = 2;
    options.excluded_tags = excluded;
    options.excluded_tag_count = 1;
    EXPECT(warmed(rig, options).total == 1 && status_of(rig, red) == HITCHLESS_STATUS_READY);
    EXPECT(status_of(rig, green) == HITCHLESS_STATUS_IDLE && status_of(rig, blue) == HITCHLESS_STATUS_IDLE);
}

TEST(a_warm_up_creates_variants_and_what_its_callback_chooses) {
    Rig rig;
    const auto red = deferred(rig, rig.red, {"scene"}), green = deferred(rig, rig.green, {"screen"});
    deferred(rig, rig.blue, {"editor"});
    HitchlessVariant smooth = {sizeof smooth}, wide = {sizeof wide};
    smooth.sample_count = 4;
    smooth.from_sample_count = 1;
    wide.target_format = DXGI_FORMAT_R16G16B16A16_FLOAT;
    const HitchlessWarmUpVariant variants[] = {{"scene", &smooth}};
    HitchlessWarmUpOptions options = {sizeof options};
    options.variants = variants;
    options.variant_count = 1;
    options.change_context = &wide;
    options.change = [](void *wide, const HitchlessRecipe *recipe, HitchlessVariant *variant) -> BOOL {
        if (recipe->sample_count == 1 && recipe->target_formats[0] == DXGI_FORMAT_R8G8B8A8_UNORM) {
            *variant = *static_cast<HitchlessVariant *>(wide);
        }
        return std::strcmp(recipe->tags[0], "editor") != 0;
    };
    const HitchlessProgress progress = warmed(rig, options);
    EXPECT(progress.done == 3 && progress.skipped == 1 && rig.statistics().compiled == 2);
    EXPECT(status_of(rig, variant_of(rig, red, smooth)) == HITCHLESS_STATUS_READY);
    wide.from_format = DXGI_FORMAT_R8G8B8A8_UNORM;
    EXPECT(status_of(rig, variant_of(rig, green, wide)) == HITCHLESS_STATUS_READY);

    HitchlessPipelineId id;
    wide.target_format = 0;
    FAILS(E_INVALIDARG, "`from_format` needs", hitchless_request_variant(rig.cache, red, &wide, &id));
    wide.target_format = 9999;
    FAILS(E_INVALIDARG, "target_format", hitchless_request_variant(rig.cache, red, &wide, &id));
}

TEST(polling_gets_every_worker_of_a_cache_that_was_given_no_mode) {
    HitchlessCacheOptions options = {sizeof options, HITCHLESS_CACHE_MEMORY_ONLY};
    struct Jobs {
        std::mutex mutex;
        std::vector<HitchlessJob *> held;
    } jobs;
    options.workers = 2;
    options.job_context = &jobs;
    options.submit_job = [](void *context, HitchlessJob *job, HitchlessPriority) {
        Jobs &jobs = *static_cast<Jobs *>(context);
        std::lock_guard<std::mutex> lock(jobs.mutex);
        jobs.held.push_back(job);
    };
    size_t at_once = 0;
    {
        Rig rig(options);
        deferred(rig, rig.red, {"forest"});
        deferred(rig, rig.green, {"forest"});
        const HitchlessWarmUpOptions all = {sizeof all};
        hitchless::WarmUp warm_up;
        OK(warm_up.Take(hitchless_warm_up_start, rig.cache, &all));
        for (int tries = 0; at_once < 2 && tries < 6000; tries++) {
            warm_up.Progress();
            Sleep(5);
            std::lock_guard<std::mutex> lock(jobs.mutex);
            at_once = jobs.held.size();
        }
    }
    EXPECT(at_once == 2);
    for (HitchlessJob *job : jobs.held) OK(hitchless_job_release(job));
}

TEST(a_deferred_bundle_queues_only_what_is_promoted_with_its_fallback) {
    Rig rig;
    hitchless::Bundle bundle;
    const HitchlessBundleOptions options = {sizeof options, HITCHLESS_BUNDLE_DEFERRED, L"triangle/triangle.bundle"};
    OK(bundle.Take(hitchless_bundle_load_with, rig.cache, &options));
    EXPECT(rig.statistics().pending == 0);
    HitchlessPipelineId brick;
    OK(bundle.Find("brick", &brick));
    OK(hitchless_pipeline_promote(rig.cache, brick, HITCHLESS_PRIORITY_HIGH));
    std::string queue;
    const auto append = [](void *queue, const HitchlessPending *pending) {
        EXPECT(pending->status == HITCHLESS_STATUS_QUEUED && pending->priority == HITCHLESS_PRIORITY_HIGH);
        (*static_cast<std::string *>(queue) += pending->label) += " ";
    };
    OK(hitchless_cache_queue(rig.cache, 10, append, &queue));
    EXPECT(queue == "plain brick ");
}
