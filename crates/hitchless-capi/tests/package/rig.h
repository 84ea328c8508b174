// Test registration, checks, and a cache on a real device.
#pragma once

#include <hitchless.hpp>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <sstream>
#include <vector>

#include "canvas.h"

// MinGW's own d3d12.h has no streams.
#ifndef __ID3D12Device2_INTERFACE_DEFINED__
struct D3D12_PIPELINE_STATE_STREAM_DESC {
    SIZE_T SizeInBytes;
    void *pPipelineStateSubobjectStream;
};
#endif

// Nor ray tracing.
#ifndef __ID3D12StateObject_INTERFACE_DEFINED__
enum D3D12_STATE_OBJECT_TYPE : int {};
enum D3D12_STATE_SUBOBJECT_TYPE : int {};
struct D3D12_STATE_SUBOBJECT {
    D3D12_STATE_SUBOBJECT_TYPE Type;
    const void *pDesc;
};
struct D3D12_STATE_OBJECT_DESC {
    D3D12_STATE_OBJECT_TYPE Type;
    UINT NumSubobjects;
    const D3D12_STATE_SUBOBJECT *pSubobjects;
};
struct ID3D12StateObject : ID3D12Pageable {};
#endif

struct Test {
    const char *name;
    void (*run)();
    static inline std::vector<Test> all;
    static inline int failures = 0;
};

#define TEST(name)                                                                                 \
    static void name();                                                                            \
    static const bool name##_listed = (Test::all.push_back({#name, name}), true);                  \
    static void name()

inline void expect(bool holds, const char *file, int line, const char *text) {
    if (!holds) {
        std::printf("%s:%d: %s\n  last error: %s\n", file, line, text, hitchless_last_error());
        Test::failures++;
    }
}

#define EXPECT(...) expect((__VA_ARGS__), __FILE__, __LINE__, #__VA_ARGS__)
#define OK(...) EXPECT((__VA_ARGS__) == S_OK)
#define FAILS(code, words, ...)                                                                    \
    EXPECT((__VA_ARGS__) == (code) && std::strstr(hitchless_last_error(), words))

inline void skip(const char *reason) { std::printf("  SKIPPED: %s\n", reason); }

const HRESULT TIMED_OUT = HRESULT_FROM_WIN32(ERROR_TIMEOUT);

inline Canvas &canvas() {
    static Canvas *shared = new Canvas;
    return *shared;
}

inline ULONG references(IUnknown *object) {
    object->AddRef();
    return object->Release();
}

// A cache directory that holds nothing yet.
inline const wchar_t *emptied(const wchar_t *directory) {
    std::filesystem::remove_all(directory);
    return directory;
}

// Workers are paused, so nothing is made until a test asks.
inline HitchlessCacheOptions paused(const wchar_t *directory = nullptr) {
    HitchlessCacheOptions options = {sizeof options};
    options.flags = directory ? 0 : HITCHLESS_CACHE_MEMORY_ONLY;
    options.directory = directory;
    options.mode = HITCHLESS_MODE_PAUSED;
    return options;
}

inline std::string contents_of(const char *path) {
    std::ostringstream bytes;
    bytes << std::ifstream(path, std::ios::binary).rdbuf();
    return bytes.str();
}

// The bytecode of `without-shaders.seed`, as the context of `supply_shader`.
inline std::vector<std::string> shipped_shaders() {
    std::vector<std::string> shipped;
    for (const char *name : {"draw.vertex.dxbc", "draw.pixel.dxbc", "draw.compute.dxbc"}) {
        shipped.push_back(contents_of(name));
    }
    return shipped;
}

inline void supply_shader(void *context, const HitchlessShaderKey *wanted, HitchlessShaderReply *reply) {
    for (const std::string &bytes : *static_cast<std::vector<std::string> *>(context)) {
        const D3D12_SHADER_BYTECODE shader = {bytes.data(), bytes.size()};
        HitchlessShaderKey key;
        if (hitchless_shader_key(&shader, &key) == S_OK && !std::memcmp(&key, wanted, sizeof key)) {
            hitchless_shader_reply(reply, &shader);
        }
    }
}

struct Rig {
    HitchlessCache *cache;
    ComPtr<ID3DBlob> blob = empty_root_signature();
    ComPtr<ID3D12RootSignature> root;
    Shader vertex = Shader::triangle(), red = Shader::color("1, 0, 0, 0.2"),
           green = Shader::color("0, 1, 0, 1"), blue = Shader::color("0, 0, 1, 1");
    D3D12_SHADER_BYTECODE rubbish = {"not a shader", 12};

    explicit Rig(HitchlessCacheOptions options = paused()) {
        if (!options.log) {
            options.log = append;
            options.log_context = this;
        }
        must(hitchless_cache_open(canvas().device.Get(), &options, &cache));
        OK(hitchless_create_root_signature(cache, 0, blob->GetBufferPointer(), blob->GetBufferSize(),
                                           IID_PPV_ARGS(&root)));
    }

    ~Rig() { OK(hitchless_cache_release(cache)); }

    D3D12_GRAPHICS_PIPELINE_STATE_DESC desc(const Shader &pixel) {
        return opaque(root.Get(), vertex, pixel);
    }

    HitchlessPipelineId request(const D3D12_GRAPHICS_PIPELINE_STATE_DESC &desc,
                                HitchlessRequestOptions options = {sizeof options}) {
        HitchlessPipelineId id;
        OK(hitchless_request_graphics(cache, &desc, &options, &id));
        return id;
    }

    uint32_t draw(ID3D12PipelineState *pipeline) { return canvas().draw(pipeline, root.Get()); }

    // The colour that `id` draws in a frame of its own.
    uint32_t draw_now(HitchlessPipelineId id) {
        HitchlessFrame *frame;
        ID3D12PipelineState *pipeline;
        OK(hitchless_frame_begin(cache, completed, &frame));
        OK(hitchless_frame_wait(frame, id, &pipeline));
        const uint32_t color = pipeline ? draw(pipeline) : UINT32_MAX;
        OK(hitchless_frame_number(frame, &completed));
        OK(hitchless_frame_end(frame));
        return color;
    }

    HitchlessStatistics statistics() {
        HitchlessStatistics statistics = {sizeof statistics};
        OK(hitchless_cache_statistics(cache, &statistics));
        return statistics;
    }

    // How many recipes a warm-up by `tag` finds.
    uint64_t warm(const char *tag) {
        HitchlessWarmUpOptions options = {sizeof options};
        options.tags = &tag;
        options.tag_count = 1;
        hitchless::WarmUp warm_up;
        OK(hitchless_cache_set_mode(cache, HITCHLESS_MODE_LOADING));
        OK(warm_up.Take(hitchless_warm_up_start, cache, &options));
        OK(warm_up.Wait());
        return warm_up.Progress().total;
    }

    bool logged(HitchlessLogLevel level, const std::string &start) {
        std::lock_guard<std::mutex> lock(mutex);
        return log.find("\n" + std::to_string(level) + " " + start) != std::string::npos;
    }

private:
    uint64_t completed = 0;
    std::mutex mutex;
    std::string log = "\n";

    static void append(void *context, HitchlessLogLevel level, const char *line) {
        Rig &rig = *static_cast<Rig *>(context);
        std::lock_guard<std::mutex> lock(rig.mutex);
        rig.log += std::to_string(level) + " " + line + "\n";
    }
};
