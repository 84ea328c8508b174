// Recording, seeds and warm-up.

#include <filesystem>

#include "rig.h"

// Records red with the tag "forest" and green without. Blue is kept out.
static void record(const wchar_t *directory) {
    std::filesystem::remove_all(directory);
    Rig rig(paused(directory));
    const char *tags[] = {"forest"};
    HitchlessRequestOptions tagged = {sizeof tagged}, unrecorded = {sizeof unrecorded};
    tagged.tags = tags;
    tagged.tag_count = 1;
    unrecorded.flags = HITCHLESS_REQUEST_UNRECORDED;
    rig.draw_now(rig.request(rig.desc(rig.red), tagged));
    rig.draw_now(rig.request(rig.desc(rig.green)));
    rig.draw_now(rig.request(rig.desc(rig.blue), unrecorded));
    OK(hitchless_cache_flush(rig.cache));
}

static HitchlessProgress warm(Rig &rig, HitchlessWarmUpOptions options, bool cancel = false) {
    HitchlessWarmUp *warm_up;
    HitchlessProgress progress = {sizeof progress};
    OK(hitchless_warm_up_start(rig.cache, &options, &warm_up));
    OK(hitchless_warm_up_progress(warm_up, &progress));
    EXPECT(!progress.finished && progress.done == 0 && progress.time_left_us == UINT64_MAX);
    if (cancel) {
        OK(hitchless_warm_up_cancel(warm_up));
    }
    OK(hitchless_warm_up_wait(warm_up, INFINITE));
    OK(hitchless_warm_up_progress(warm_up, &progress));
    // A program built on the first release has no room for `is_counting`.
    HitchlessProgress first_release = {48};
    first_release.is_counting = 7;
    OK(hitchless_warm_up_progress(warm_up, &first_release));
    EXPECT(first_release.total == progress.total && first_release.is_counting == 7);
    OK(hitchless_warm_up_release(warm_up));
    EXPECT(progress.finished && !progress.is_counting && progress.failed == 0);
    return progress;
}

TEST(a_warm_up_can_be_cancelled_or_take_one_tag) {
    record(L"tagged");
    Rig rig(paused(L"tagged"));
    HitchlessWarmUpOptions options = {sizeof options};
    const HitchlessProgress cancelled = warm(rig, options, true);
    EXPECT(cancelled.total == 2 && cancelled.done == 0);

    const char *tags[] = {"forest"};
    options.tags = tags;
    options.tag_count = 1;
    options.order = HITCHLESS_ORDER_MOST_USED;
    EXPECT(warm(rig, options).done == 1);
    rig.draw_now(rig.request(rig.desc(rig.red)));
    EXPECT(rig.statistics().hits == 1 && rig.statistics().live == 1);
}

TEST(a_seed_warms_a_cache_that_has_no_files_and_a_missing_one_is_logged) {
    record(L"play-test");
    // A closed cache's recipes have the format of a seed.
    const wchar_t *seeds[] = {L"missing.seed", L"play-test/recipes.db"};
    HitchlessCacheOptions options = paused();
    options.seeds = seeds;
    options.seed_count = 2;
    Rig rig(options);
    EXPECT(rig.logged(HITCHLESS_LOG_WARNING, "going on without a file"));
    EXPECT(warm(rig, {sizeof(HitchlessWarmUpOptions)}).done == 2);
    EXPECT(rig.draw_now(rig.request(rig.desc(rig.green))) == 0x00ff00 && rig.statistics().hits == 1);
}

TEST(a_seed_is_added_and_removed_while_the_cache_is_open) {
    record(L"dlc");
    Rig rig;
    FAILS(E_FAIL, "missing.seed", hitchless_cache_add_seed(rig.cache, L"missing.seed"));
    FAILS(E_POINTER, "`seed`", hitchless_cache_add_seed(rig.cache, nullptr));
    OK(hitchless_cache_add_seed(rig.cache, L"dlc/recipes.db"));
    EXPECT(warm(rig, {sizeof(HitchlessWarmUpOptions)}).done == 2);
    OK(hitchless_cache_remove_seed(rig.cache, L"dlc/recipes.db"));
    EXPECT(hitchless_cache_remove_seed(rig.cache, L"dlc/recipes.db") == S_FALSE);
    EXPECT(std::filesystem::remove(L"dlc/recipes.db"));
}

TEST(recipes_that_later_builds_do_not_request_go_dormant_and_then_past_the_budget) {
    std::filesystem::remove_all(L"patched");
    HitchlessCacheOptions options = paused(L"patched");
    options.recipe_budget = 1;
    for (const char *build : {"1.0", "1.1", "1.2"}) {
        options.build_id = build;
        Rig rig(options);
        rig.draw_now(rig.request(rig.desc(rig.red)));
        if (build == std::string("1.0")) {
            rig.draw_now(rig.request(rig.desc(rig.green)));
        }
        OK(hitchless_cache_flush(rig.cache));
        EXPECT(rig.logged(HITCHLESS_LOG_INFO, "deleted 1 dormant") == (build == std::string("1.2")));
    }
}

TEST(a_tool_deletes_no_dormant_recipe) {
    std::filesystem::remove_all(L"tool");
    HitchlessCacheOptions options = paused(L"tool");
    options.recipe_budget = 1;
    for (const char *build : {"1.0", "1.1", "1.2"}) {
        options.build_id = build;
        options.flags = build == std::string("1.2") ? HITCHLESS_CACHE_TOOL : 0;
        Rig rig(options);
        rig.draw_now(rig.request(rig.desc(build == std::string("1.0") ? rig.green : rig.red)));
        OK(hitchless_cache_flush(rig.cache));
        EXPECT(!rig.logged(HITCHLESS_LOG_INFO, "deleted 1 dormant"));
    }
}

TEST(the_game_supplies_the_shaders_of_a_seed_that_has_none) {
    std::vector<std::string> shipped = shipped_shaders();
    const wchar_t *seeds[] = {L"without-shaders.seed"};
    HitchlessCacheOptions options = paused();
    options.seeds = seeds;
    options.seed_count = 1;
    options.shader_source = supply_shader;
    options.shader_source_context = &shipped;
    {
        Rig rig(options);
        EXPECT(warm(rig, {sizeof(HitchlessWarmUpOptions)}).done == 3);
    }
    shipped.pop_back();
    Rig rig(options);
    HitchlessWarmUp *warm_up;
    HitchlessWarmUpOptions all = {sizeof all};
    OK(hitchless_warm_up_start(rig.cache, &all, &warm_up));
    OK(hitchless_warm_up_wait(warm_up, INFINITE));
    OK(hitchless_warm_up_release(warm_up));
    EXPECT(rig.statistics().live == 2 && rig.logged(HITCHLESS_LOG_ERROR, "pipeline "));
}

TEST(a_directory_that_cannot_be_written_leaves_a_working_cache) {
    Rig rig(paused(L"hitchless_capi.dll/cache"));
    EXPECT(rig.logged(HITCHLESS_LOG_WARNING, "running from memory"));
    EXPECT(rig.draw_now(rig.request(rig.desc(rig.blue))) == 0x0000ff);
    FAILS(E_FAIL, "hitchless_capi.dll", hitchless_cache_flush(rig.cache));
}

TEST(a_level_releases_its_pipelines_by_id_or_tag_once_the_engine_has) {
    Rig rig;
    const char *tags[] = {"forest"};
    HitchlessRequestOptions tagged = {sizeof tagged};
    tagged.tags = tags;
    tagged.tag_count = 1;
    const HitchlessPipelineId red = rig.request(rig.desc(rig.red), tagged);
    const HitchlessPipelineId green = rig.request(rig.desc(rig.green));
    ComPtr<ID3D12PipelineState> held;
    OK(hitchless_pipeline_wait(rig.cache, red, INFINITE, IID_PPV_ARGS(&held)));
    rig.draw_now(green);
    OK(hitchless_pipeline_release(rig.cache, green));
    OK(hitchless_cache_release_tag(rig.cache, "forest"));
    EXPECT(rig.statistics().live == 1);
    held.Reset();
    OK(hitchless_cache_trim(rig.cache));
    EXPECT(rig.statistics().live == 0 && rig.draw_now(green) == 0x00ff00);
}

TEST(a_marked_thread_has_hitches_without_frames) {
    HitchlessCacheOptions options = paused();
    options.hitch_threshold_us = 1;
    Rig rig(options);
    ComPtr<ID3D12PipelineState> loading, playing;
    OK(hitchless_cache_set_render_thread(rig.cache, FALSE));
    OK(hitchless_pipeline_wait(rig.cache, rig.request(rig.desc(rig.red)), INFINITE,
                               IID_PPV_ARGS(&loading)));
    EXPECT(rig.statistics().hitches == 0 && rig.logged(HITCHLESS_LOG_INFO, "a call waited"));
    OK(hitchless_cache_set_render_thread(rig.cache, TRUE));
    OK(hitchless_pipeline_wait(rig.cache, rig.request(rig.desc(rig.green)), INFINITE,
                               IID_PPV_ARGS(&playing)));
    EXPECT(rig.statistics().hitches == 1 && rig.logged(HITCHLESS_LOG_WARNING, "a call waited"));
}
