// Draws two materials of a bundle and one from a desc, with a fallback until each is ready. The
// engine's own threads compile them. Run it twice: the second run warms every pipeline behind a
// loading bar. Usage: triangle BUNDLE [CACHE_DIRECTORY]

#include <hitchless.hpp>

#include <cinttypes>

#include "canvas.h"
#include "jobs.h"

static void check(HRESULT result) {
    if (FAILED(result)) {
        std::fprintf(stderr, "%s\n", hitchless_last_error());
        std::exit(1);
    }
}

static void submit_job(void *jobs, HitchlessJob *job, HitchlessPriority priority) {
    const auto run = [job] { hitchless::Job(job).Run(); };
    static_cast<Jobs *>(jobs)->add(run, priority == HITCHLESS_PRIORITY_CRITICAL);
}

static void show_loading_screen(const hitchless::Cache &cache) {
    hitchless::WarmUp warm_up;
    check(cache.StartWarmUp(&warm_up));
    HitchlessProgress progress;
    do {
        warm_up.Wait(100);
        progress = warm_up.Progress();
        const std::string bar(progress.total ? 20 * progress.done / progress.total : 20, '#');
        std::printf("[%-20s] warmed %" PRIu64 " of %" PRIu64 "\n", bar.c_str(), progress.done,
                    progress.total);
    } while (!progress.finished);
}

static void play(const hitchless::Cache &cache, Canvas &canvas, const wchar_t *bundle_path) {
    hitchless::Bundle bundle;
    HitchlessPipelineId plain, materials[3];
    check(cache.LoadBundle(bundle_path, &bundle));
    check(bundle.Find("plain", &plain));
    check(bundle.Find("brick", &materials[0]));
    check(bundle.Find("grass", &materials[1]));

    ComPtr<ID3D12RootSignature> root_signature;
    check(cache.GetRootSignature(plain, IID_PPV_ARGS(&root_signature)));
    const Shader vertex = Shader::triangle(), pixel = Shader::color("0, 0, 1, 1");
    const auto water = opaque(root_signature.Get(), vertex, pixel);
    check(cache.Request(&water, &materials[2], {"water", {"lake"}, plain}));

    // The canvas waits for the GPU, so each frame is complete when the next begins.
    uint64_t completed = 0;
    for (bool all_ready = false; !all_ready; Sleep(16)) {
        hitchless::Frame frame;
        check(cache.BeginFrame(completed, &frame));
        std::printf("frame %" PRIu64 ":", frame.Number());
        all_ready = true;
        for (HitchlessPipelineId material : materials) {
            ID3D12PipelineState *pipeline;
            const HRESULT readiness = frame.Get(material, &pipeline);
            all_ready &= readiness == S_OK;
            if (readiness == E_PENDING) {
                std::printf(" ------");
                continue;
            }
            check(readiness);
            std::printf(" %06x", canvas.draw(pipeline, root_signature.Get()));
        }
        std::printf("\n");
        completed = frame.Number();
    }
}

int wmain(int argc, wchar_t **argv) {
    if (argc < 2) {
        std::fputs("Usage: triangle BUNDLE [CACHE_DIRECTORY]\n", stderr);
        return 2;
    }
    Canvas canvas;
    Jobs jobs;
    auto options = hitchless::Sized<HitchlessCacheOptions>();
    options.directory = argc > 2 ? argv[2] : nullptr;
    options.log = [](void *, HitchlessLogLevel, const char *line) { std::puts(line); };
    options.submit_job = submit_job;
    options.job_context = &jobs;
    hitchless::Cache cache;
    check(cache.Open(canvas.device.Get(), options));

    show_loading_screen(cache);
    const uint64_t loaded = cache.Statistics().live;
    play(cache, canvas, argv[1]);
    std::printf("%" PRIu64 " pipelines made while loading, %" PRIu64 " while playing, in %d jobs\n",
                loaded, cache.Statistics().live - loaded, jobs.begun.load());
    return 0;
}
