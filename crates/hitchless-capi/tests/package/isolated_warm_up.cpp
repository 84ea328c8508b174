// A game with no console that is its own warm-up workers.

#include <filesystem>

#include "rig.h"

struct Seen {
    uint64_t done = 0, total = 0;
    bool cancels = false;
    std::string log;
};

static HRESULT warm(Seen &seen, HitchlessIsolatedSummary &summary, const wchar_t *arguments) {
    const wchar_t *seeds[] = {L"missing.seed"};
    HitchlessCacheOptions cache = paused(L"isolated \u00e9");
    cache.seeds = seeds;
    cache.seed_count = 1;
    cache.workers = 2;
    cache.log_context = &seen;
    cache.log = [](void *seen, HitchlessLogLevel, const char *line) {
        static_cast<Seen *>(seen)->log += line;
    };
    wchar_t program[MAX_PATH];
    GetModuleFileNameW(nullptr, program, MAX_PATH);
    HitchlessIsolatedOptions options = {sizeof options};
    options.program = arguments ? program : nullptr;
    options.arguments = arguments;
    options.progress_context = &seen;
    options.progress = [](void *context, uint64_t done, uint64_t total) -> BOOL {
        Seen &seen = *static_cast<Seen *>(context);
        seen.done = done;
        seen.total = total;
        return !seen.cancels;
    };
    return hitchless_isolated_warm_up(&cache, &options, &summary);
}

// How many pipelines are made.
static uint64_t made(const HitchlessCacheOptions &cache, const wchar_t *arguments = L"") {
    wchar_t program[MAX_PATH];
    GetModuleFileNameW(nullptr, program, MAX_PATH);
    HitchlessIsolatedOptions options = {sizeof options};
    options.program = program;
    options.arguments = arguments;
    HitchlessIsolatedSummary summary = {sizeof summary};
    OK(hitchless_isolated_warm_up(&cache, &options, &summary));
    return summary.compiled + summary.loaded;
}

static void shaders_come_from_the_host_or_from_the_worker() {
    const wchar_t *seeds[] = {L"without-shaders.seed"};
    HitchlessCacheOptions cache = paused();
    cache.seeds = seeds;
    cache.seed_count = 1;
    cache.workers = 1;
    EXPECT(made(cache) == 0);
    EXPECT(made(cache, L"own shaders") == 3);
    std::vector<std::string> shipped = shipped_shaders();
    cache.shader_source = supply_shader;
    cache.shader_source_context = &shipped;
    EXPECT(made(cache) == 3);
}

static void a_build_id_leaves_out_older_builds() {
    std::filesystem::remove_all(L"isolated builds");
    HitchlessCacheOptions cache = paused(L"isolated builds");
    cache.workers = 1;
    for (const char *build : {"1", "2"}) {
        cache.build_id = build;
        Rig rig(cache);
        rig.draw_now(rig.request(rig.desc(*build == '1' ? rig.red : rig.green)));
    }
    EXPECT(made(cache) == 2);
    cache.build_id = "3";
    EXPECT(made(cache) == 1);
}

static void a_new_directory_can_keep_the_format_of_its_seed() {
    const wchar_t *seeds[] = {L"format-1.seed"};
    HitchlessCacheOptions cache = paused(L"isolated format");
    cache.seeds = seeds;
    cache.seed_count = 1;
    cache.workers = 1;
    for (const int format : {1, 2}) {
        std::filesystem::remove_all(L"isolated format");
        cache.flags = format == 1 ? HITCHLESS_CACHE_KEEP_FORMAT : 0;
        made(cache);
        // The last byte of SQLite's `user_version`.
        EXPECT(std::ifstream("isolated format/recipes.db", std::ios::binary).seekg(63).get() == format);
    }
}

int WINAPI WinMain(HINSTANCE, HINSTANCE, char *arguments, int) {
    std::setvbuf(stdout, nullptr, _IONBF, 0);
    if (hitchless_is_worker()) {
        std::printf("a banner with no line break");
        std::vector<std::string> shipped = shipped_shaders();
        if (std::strcmp(arguments, "own shaders") == 0) {
            OK(hitchless_worker_set_shader_source(supply_shader, &shipped));
        }
        const bool has_device = std::strcmp(arguments, "no device") != 0;
        return FAILED(hitchless_worker_serve(has_device ? canvas().device.Get() : nullptr));
    }
    std::filesystem::remove_all(L"isolated \u00e9");
    {
        Rig rig(paused(L"isolated \u00e9"));
        rig.draw_now(rig.request(rig.desc(rig.red)));
        rig.draw_now(rig.request(rig.desc(rig.green)));
    }
    Seen seen;
    HitchlessIsolatedSummary summary = {sizeof summary};
    OK(warm(seen, summary, nullptr));
    EXPECT(summary.compiled + summary.loaded == 2 && summary.failed == 0);
    EXPECT(seen.done == 2 && seen.total == 2);
    EXPECT(summary.unreadable_files == 1 && seen.log.find("missing.seed") != std::string::npos);
    EXPECT(seen.log.find("a banner with no line break") != std::string::npos);

    FAILS(E_FAIL, "no usable Direct3D 12 device", warm(seen, summary, L"no device"));
    EXPECT(summary.compiled + summary.loaded == 0);
    seen.cancels = true;
    FAILS(E_ABORT, "cancelled", warm(seen, summary, nullptr));
    FAILS(E_FAIL, "no worker", hitchless_worker_serve(canvas().device.Get()));

    shaders_come_from_the_host_or_from_the_worker();
    a_build_id_leaves_out_older_builds();
    a_new_directory_can_keep_the_format_of_its_seed();
    return Test::failures;
}
