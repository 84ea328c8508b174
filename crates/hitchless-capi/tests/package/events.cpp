// Events as structs, and the keys in them.

#include "rig.h"

struct Telemetry {
    struct Kept : HitchlessEvent {
        std::string kept_label, kept_message, kept_notice;
    };
    std::mutex mutex;
    std::vector<Kept> events;

    HitchlessCacheOptions options(const wchar_t *directory = nullptr) {
        HitchlessCacheOptions options = paused(directory);
        options.hitch_threshold_us = 1;
        options.event_context = this;
        options.on_event = [](void *context, const HitchlessEvent *event) {
            Telemetry &self = *static_cast<Telemetry *>(context);
            std::lock_guard<std::mutex> lock(self.mutex);
            self.events.push_back({*event, event->label, event->message, event->notice});
        };
        return options;
    }

    Kept first(HitchlessEventKind kind) {
        std::lock_guard<std::mutex> lock(mutex);
        for (const Kept &event : events) {
            if (event.kind == kind) return event;
        }
        return {};
    }
};

TEST(a_creation_and_its_hitch_arrive_with_their_key_label_and_time) {
    Telemetry telemetry;
    Rig rig(telemetry.options());
    const HitchlessPipelineId id = rig.request(rig.desc(rig.red), {sizeof(HitchlessRequestOptions), 0, 0, 0, "rock"});
    rig.draw_now(id);
    rig.draw_now(id);

    HitchlessKey key, unknown = {};
    HitchlessPipelineId found;
    OK(hitchless_pipeline_key(rig.cache, id, &key));
    for (auto kind : {HITCHLESS_EVENT_STARTED, HITCHLESS_EVENT_CREATED, HITCHLESS_EVENT_HITCH}) {
        const auto event = telemetry.first(kind);
        EXPECT(event.size == sizeof(HitchlessEvent) && event.kept_label == "rock");
        EXPECT(!std::memcmp(&event.key, &key, sizeof key));
        EXPECT((event.duration_us > 0) == (kind != HITCHLESS_EVENT_STARTED));
    }
    const auto hitch = telemetry.first(HITCHLESS_EVENT_HITCH);
    EXPECT(hitch.frame == 1 && hitch.waits == 1 && hitch.cause == HITCHLESS_STALL_TOO_LATE);
    EXPECT(rig.logged(hitch.level, hitch.kept_message) && hitch.level == HITCHLESS_LOG_WARNING);
    EXPECT(hitchless_pipeline_find(rig.cache, &key, &found) == S_OK && found == id);
    EXPECT(hitchless_pipeline_find(rig.cache, &unknown, &found) == S_FALSE && found == 0);
}

TEST(a_miss_and_the_frames_that_went_without_it_arrive) {
    Telemetry telemetry;
    {
        Rig rig(telemetry.options());
        for (uint64_t finished = 0; finished < 3; finished++) {
            hitchless::Frame frame;
            ID3D12PipelineState *pipeline;
            OK(frame.Take(hitchless_frame_begin, rig.cache, finished));
            const auto id = rig.request(rig.desc(rig.red), {sizeof(HitchlessRequestOptions), 0, 0, 0, "rock"});
            EXPECT(frame.Get(id, &pipeline) == E_PENDING);
        }
        EXPECT(rig.statistics().late_pipelines == 1 && rig.statistics().late_frames == 3);
    }
    const auto missed = telemetry.first(HITCHLESS_EVENT_MISSED), late = telemetry.first(HITCHLESS_EVENT_LATE);
    EXPECT(missed.kept_label == "rock" && missed.frame == 1);
    EXPECT(late.kept_label == "rock" && late.cause == HITCHLESS_STALL_MISS);
    EXPECT(late.frame == 1 && late.fallback_frames == 0 && late.skipped_frames == 3);
}

TEST(a_failure_has_its_code_and_a_notice_its_name) {
    Telemetry telemetry;
    const wchar_t *seed = L"missing.seed";
    HitchlessCacheOptions options = telemetry.options();
    options.seeds = &seed;
    options.seed_count = 1;
    Rig rig(options);
    EXPECT(telemetry.first(HITCHLESS_EVENT_NOTICE).kept_notice == "unreadable");

    auto desc = rig.desc(rig.red);
    desc.PS = rig.rubbish;
    ComPtr<ID3D12PipelineState> pipeline;
    const HRESULT result = hitchless_create_graphics_pipeline_state(rig.cache, &desc, IID_PPV_ARGS(&pipeline));
    EXPECT(FAILED(result) && telemetry.first(HITCHLESS_EVENT_FAILED).result == result);
}

TEST(a_stored_blob_is_copied_only_into_enough_room) {
    HitchlessCacheOptions options = paused(emptied(L"blobs"));
    options.binaries = HITCHLESS_BINARIES_BLOBS;
    Rig rig(options);
    const HitchlessPipelineId id = rig.request(rig.desc(rig.red));
    HitchlessKey key;
    size_t size = 7;
    OK(hitchless_pipeline_key(rig.cache, id, &key));
    EXPECT(hitchless_cache_blob(rig.cache, &key, nullptr, 0, &size) == S_FALSE && size == 0);

    ComPtr<ID3D12PipelineState> pipeline;
    ComPtr<ID3DBlob> blob;
    OK(hitchless_pipeline_wait(rig.cache, id, INFINITE, IID_PPV_ARGS(&pipeline)));
    if (FAILED(pipeline->GetCachedBlob(&blob))) return skip("the rest needs cached blobs");
    OK(hitchless_cache_flush(rig.cache));
    FAILS(HRESULT_FROM_WIN32(ERROR_INSUFFICIENT_BUFFER), "does not fit",
          hitchless_cache_blob(rig.cache, &key, nullptr, 0, &size));
    std::vector<char> bytes(size);
    OK(hitchless_cache_blob(rig.cache, &key, bytes.data(), bytes.size(), &size));
    EXPECT(size == blob->GetBufferSize() && !std::memcmp(bytes.data(), blob->GetBufferPointer(), size));
}
