// Hitchless for C++17: handles that release themselves, and calls shaped like ID3D12Device's.
//
// Nothing throws. Calls return the HRESULT of their C function, which hitchless.h describes. Each
// handle converts to its C pointer, so the functions that have no method here take it too.
#pragma once

#include <hitchless.h>

#include <initializer_list>
#include <memory>

namespace hitchless {

// An option or result struct with its size set and all else zero.
template <class Struct> Struct Sized() {
    Struct value = {};
    value.size = sizeof value;
    return value;
}

// A label and tags, written in the call: {"terrain", {"forest", "opaque"}}. Do not keep one, as the
// list of tags lasts only until that call returns.
struct Naming {
    const char *label = nullptr;
    std::initializer_list<const char *> tags = {};

    template <class Options> Options As() const {
        auto options = Sized<Options>();
        options.label = label;
        options.tags = tags.begin();
        options.tag_count = tags.size();
        return options;
    }
};

// The same for a request: {"water", {"lake"}, fallback}.
struct Requesting {
    const char *label = nullptr;
    std::initializer_list<const char *> tags = {};
    HitchlessPipelineId fallback = 0;
    HitchlessPriority priority = HITCHLESS_PRIORITY_DEFAULT;

    HitchlessRequestOptions Options() const {
        auto options = Naming{label, tags}.As<HitchlessRequestOptions>();
        options.fallback = fallback;
        options.priority = priority;
        return options;
    }
};

// Owns one C handle, and can be moved.
template <class T, HRESULT (*Release)(T *)> class Handle {
public:
    Handle() = default;
    explicit Handle(T *owned) : pointer(owned) {}

    operator T *() const { return pointer.get(); }
    T *Detach() { return pointer.release(); }
    void Reset(T *owned = nullptr) { pointer.reset(owned); }

    // Calls a C function whose last argument is a new handle, and keeps that.
    template <class Function, class... Arguments> HRESULT Take(Function make, Arguments... arguments) {
        T *made = nullptr;
        const HRESULT result = make(arguments..., &made);
        Reset(made);
        return result;
    }

private:
    struct Releaser {
        void operator()(T *owned) const { Release(owned); }
    };
    std::unique_ptr<T, Releaser> pointer;
};

// What HitchlessCacheOptions::submit_job gets. Dropped unrun, it is submitted again.
struct Job : Handle<HitchlessJob, hitchless_job_release> {
    using Handle::Handle;

    HRESULT Run() { return hitchless_job_run(Detach()); }
};

// Ends when it goes out of scope. Its pipelines are borrowed, so they take a plain pointer.
struct Frame : Handle<HitchlessFrame, hitchless_frame_end> {
    using Handle::Handle;

    // Signal your fence with it. It is 0 for a frame that has not begun.
    uint64_t Number() const {
        uint64_t number;
        hitchless_frame_number(*this, &number);
        return number;
    }
    HRESULT Get(HitchlessPipelineId id, ID3D12PipelineState **pipeline) const {
        return hitchless_frame_get(*this, id, pipeline);
    }
    HRESULT Get(HitchlessPipelineId id, ID3D12StateObject **object) const {
        return hitchless_frame_get_state_object(*this, id, object);
    }
    HRESULT Wait(HitchlessPipelineId id, ID3D12PipelineState **pipeline) const {
        return hitchless_frame_wait(*this, id, pipeline);
    }
    HRESULT Wait(HitchlessPipelineId id, ID3D12StateObject **object) const {
        return hitchless_frame_wait_state_object(*this, id, object);
    }
    // A ComPtr would release what it was only lent.
    template <class Owner> HRESULT Get(HitchlessPipelineId, Owner) const = delete;
    template <class Owner> HRESULT Wait(HitchlessPipelineId, Owner) const = delete;
};

// The warm-up goes on when this is gone.
struct WarmUp : Handle<HitchlessWarmUp, hitchless_warm_up_release> {
    using Handle::Handle;

    // One that has not been started is finished.
    HitchlessProgress Progress() const {
        auto progress = Sized<HitchlessProgress>();
        if (FAILED(hitchless_warm_up_progress(*this, &progress))) progress.finished = TRUE;
        return progress;
    }
    // The same, without hurrying it.
    HitchlessProgress Peek() const {
        auto progress = Sized<HitchlessProgress>();
        if (FAILED(hitchless_warm_up_peek(*this, &progress))) progress.finished = TRUE;
        return progress;
    }
    HRESULT Wait(uint32_t timeout_ms = INFINITE) const {
        return hitchless_warm_up_wait(*this, timeout_ms);
    }
    HRESULT Cancel() const { return hitchless_warm_up_cancel(*this); }
};

struct Bundle : Handle<HitchlessBundle, hitchless_bundle_release> {
    using Handle::Handle;

    HRESULT Find(const char *name, HitchlessPipelineId *id) const {
        return hitchless_bundle_find(*this, name, id);
    }
};

using Replacement = Handle<HitchlessReplacement, hitchless_replacement_release>;

// One reference to a cache. The last must go once the GPU is idle, and not in a DLL's global.
struct Cache : Handle<HitchlessCache, hitchless_cache_release> {
    using Handle::Handle;
    Cache() = default;
    Cache(Cache &&) = default;
    Cache(const Cache &other) : Handle(static_cast<HitchlessCache *>(other)) {
        if (*this) hitchless_cache_add_ref(*this);
    }
    Cache &operator=(Cache other) {
        Reset(other.Detach());
        return *this;
    }

    HRESULT Open(ID3D12Device *device,
                 const HitchlessCacheOptions &options = Sized<HitchlessCacheOptions>()) {
        return Take(hitchless_cache_open, device, &options);
    }

    // The device's calls, with its arguments. End them with IID_PPV_ARGS(&com_ptr).
    HRESULT CreateRootSignature(UINT node_mask, const void *blob, SIZE_T size, REFIID riid,
                                void **made) const {
        return hitchless_create_root_signature(*this, node_mask, blob, size, riid, made);
    }
    HRESULT CreateGraphicsPipelineState(const D3D12_GRAPHICS_PIPELINE_STATE_DESC *desc, REFIID riid,
                                        void **made, const Naming &naming = {}) const {
        const auto options = naming.As<HitchlessCreateOptions>();
        return hitchless_create_graphics_pipeline_state_with(*this, desc, &options, riid, made);
    }
    HRESULT CreateComputePipelineState(const D3D12_COMPUTE_PIPELINE_STATE_DESC *desc, REFIID riid,
                                       void **made, const Naming &naming = {}) const {
        const auto options = naming.As<HitchlessCreateOptions>();
        return hitchless_create_compute_pipeline_state_with(*this, desc, &options, riid, made);
    }
    HRESULT CreatePipelineState(const D3D12_PIPELINE_STATE_STREAM_DESC *desc, REFIID riid,
                                void **made, const Naming &naming = {}) const {
        const auto options = naming.As<HitchlessCreateOptions>();
        return hitchless_create_pipeline_state_with(*this, desc, &options, riid, made);
    }
    HRESULT CreateStateObject(const D3D12_STATE_OBJECT_DESC *desc, REFIID riid, void **made,
                              const Naming &naming = {}) const {
        const auto options = naming.As<HitchlessCreateOptions>();
        return hitchless_create_state_object(*this, desc, &options, riid, made);
    }
    HRESULT AddToStateObject(const D3D12_STATE_OBJECT_DESC *desc, ID3D12StateObject *parent,
                             REFIID riid, void **made, const Naming &naming = {}) const {
        const auto options = naming.As<HitchlessCreateOptions>();
        return hitchless_add_to_state_object(*this, desc, parent, &options, riid, made);
    }

    // Queues the pipeline, and returns at once.
    HRESULT Request(const D3D12_GRAPHICS_PIPELINE_STATE_DESC *desc, HitchlessPipelineId *id,
                    const Requesting &how = {}) const {
        const auto options = how.Options();
        return hitchless_request_graphics(*this, desc, &options, id);
    }
    HRESULT Request(const D3D12_COMPUTE_PIPELINE_STATE_DESC *desc, HitchlessPipelineId *id,
                    const Requesting &how = {}) const {
        const auto options = how.Options();
        return hitchless_request_compute(*this, desc, &options, id);
    }
    HRESULT Request(const D3D12_PIPELINE_STATE_STREAM_DESC *desc, HitchlessPipelineId *id,
                    const Requesting &how = {}) const {
        const auto options = how.Options();
        return hitchless_request_stream(*this, desc, &options, id);
    }
    HRESULT Request(const D3D12_STATE_OBJECT_DESC *desc, HitchlessPipelineId *id,
                    const Requesting &how = {}) const {
        const auto options = how.Options();
        return hitchless_request_state_object(*this, desc, &options, id);
    }
    HRESULT RequestAddition(const D3D12_STATE_OBJECT_DESC *desc, ID3D12StateObject *parent,
                            HitchlessPipelineId *id, const Requesting &how = {}) const {
        const auto options = how.Options();
        return hitchless_request_addition(*this, desc, parent, &options, id);
    }
    HRESULT Wait(HitchlessPipelineId id, REFIID riid, void **made,
                 uint32_t timeout_ms = INFINITE) const {
        return hitchless_pipeline_wait(*this, id, timeout_ms, riid, made);
    }
    HRESULT GetRootSignature(HitchlessPipelineId id, REFIID riid, void **root_signature) const {
        return hitchless_pipeline_root_signature(*this, id, riid, root_signature);
    }

    HRESULT BeginFrame(uint64_t completed, Frame *frame) const {
        return frame->Take(hitchless_frame_begin, Raw(), completed);
    }
    // With no tags, it takes every recipe.
    HRESULT StartWarmUp(WarmUp *warm_up, std::initializer_list<const char *> tags = {}) const {
        auto options = Sized<HitchlessWarmUpOptions>();
        options.tags = tags.begin();
        options.tag_count = tags.size();
        return warm_up->Take(hitchless_warm_up_start, Raw(), &options);
    }
    HRESULT LoadBundle(const wchar_t *path, Bundle *bundle) const {
        return bundle->Take(hitchless_bundle_load, Raw(), path);
    }
    HRESULT SetMode(HitchlessMode mode) const { return hitchless_cache_set_mode(*this, mode); }

    HitchlessStatistics Statistics() const {
        auto statistics = Sized<HitchlessStatistics>();
        hitchless_cache_statistics(*this, &statistics);
        return statistics;
    }

private:
    HitchlessCache *Raw() const { return *this; }
};

} // namespace hitchless
