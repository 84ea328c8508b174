// Draws three materials, with a fallback until each is ready. Run it twice: the second run warms
// every pipeline before the first frame. Usage: triangle [CACHE_DIRECTORY]

#include <hitchless.h>

#include <cinttypes>

#include "canvas.h"

static void check(HRESULT result) {
    if (FAILED(result)) {
        std::fprintf(stderr, "%s\n", hitchless_last_error());
        std::exit(1);
    }
}

static void show_loading_screen(HitchlessCache *cache) {
    HitchlessWarmUpOptions everything = {sizeof everything};
    HitchlessWarmUp *warm_up;
    check(hitchless_warm_up_start(cache, &everything, &warm_up));
    HitchlessProgress progress = {sizeof progress};
    while (!progress.finished) {
        hitchless_warm_up_wait(warm_up, 100);
        check(hitchless_warm_up_progress(warm_up, &progress));
        std::printf("warmed %" PRIu64 " of %" PRIu64 "\n", progress.done, progress.total);
    }
    hitchless_warm_up_release(warm_up);
}

static void play(HitchlessCache *cache, Canvas &canvas) {
    ComPtr<ID3DBlob> blob = empty_root_signature();
    ComPtr<ID3D12RootSignature> root_signature;
    check(hitchless_create_root_signature(cache, 0, blob->GetBufferPointer(), blob->GetBufferSize(),
                                          IID_PPV_ARGS(&root_signature)));
    const Shader vertex = Shader::triangle();
    const auto request = [&](const char *label, const char *rgba, HitchlessPipelineId fallback) {
        const Shader pixel = Shader::color(rgba);
        const auto desc = opaque(root_signature.Get(), vertex, pixel);
        HitchlessRequestOptions options = {sizeof options};
        options.label = label;
        options.priority = HITCHLESS_PRIORITY_HIGH;
        options.fallback = fallback;
        HitchlessPipelineId id;
        check(hitchless_request_graphics(cache, &desc, &options, &id));
        return id;
    };
    const HitchlessPipelineId plain = request("plain", "0.2, 0.2, 0.2, 1", 0);
    const HitchlessPipelineId materials[] = {
        request("brick", "1, 0, 0, 1", plain),
        request("grass", "0, 1, 0, 1", plain),
        request("water", "0, 0, 1, 1", plain),
    };

    // The canvas waits for the GPU, so each frame is complete when the next begins.
    uint64_t completed = 0;
    for (bool all_ready = false; !all_ready; Sleep(16)) {
        HitchlessFrame *frame;
        check(hitchless_frame_begin(cache, completed, &frame));
        check(hitchless_frame_number(frame, &completed));
        std::printf("frame %" PRIu64 ":", completed);
        all_ready = true;
        for (HitchlessPipelineId material : materials) {
            ID3D12PipelineState *pipeline;
            const HRESULT readiness = hitchless_frame_get(frame, material, &pipeline);
            all_ready &= readiness == S_OK;
            if (readiness == E_PENDING) {
                std::printf(" ------");
                continue;
            }
            check(readiness);
            std::printf(" %06x", canvas.draw(pipeline, root_signature.Get()));
        }
        std::printf("\n");
        hitchless_frame_end(frame);
    }
}

int wmain(int argc, wchar_t **argv) {
    Canvas canvas;
    HitchlessCacheOptions options = {sizeof options};
    options.directory = argc > 1 ? argv[1] : nullptr;
    options.log = [](void *, HitchlessLogLevel, const char *line) { std::puts(line); };
    HitchlessCache *cache;
    check(hitchless_cache_open(canvas.device.Get(), &options, &cache));

    HitchlessStatistics loaded = {sizeof loaded}, played = {sizeof played};
    show_loading_screen(cache);
    check(hitchless_cache_statistics(cache, &loaded));
    play(cache, canvas);
    check(hitchless_cache_statistics(cache, &played));
    check(hitchless_cache_release(cache));
    std::printf("%" PRIu64 " pipelines made while loading, %" PRIu64 " while playing\n", loaded.live,
                played.live - loaded.live);
    return 0;
}
