/*
 * Hitchless for Direct3D 12.
 *
 * - Functions return an HRESULT. After a failure, hitchless_last_error() says why.
 * - No pointer argument may be null. A handle, interface or id that a failed call was to write is 0.
 * - Start each struct as `= {sizeof(TheStruct)}`. In an option struct, 0 always means the default.
 * - Nothing that an argument points to is used after the call, unless its comment says so.
 * - Any thread may call any function. Text is UTF-8, and paths are UTF-16.
 */

#ifndef HITCHLESS_H
#define HITCHLESS_H

/* Generated from the Rust sources by tests/header.rs. */

#include <stddef.h>
#include <stdint.h>
#include <windows.h>

/* Declared and not included, so that the engine chooses its own d3d12.h. */
struct ID3D12Device;
struct ID3D12Object;
struct ID3D12PipelineState;
struct ID3D12RootSignature;
struct ID3D12StateObject;
struct D3D12_COMPUTE_PIPELINE_STATE_DESC;
struct D3D12_GRAPHICS_PIPELINE_STATE_DESC;
struct D3D12_PIPELINE_STATE_STREAM_DESC;
struct D3D12_SHADER_BYTECODE;
struct D3D12_STATE_OBJECT_DESC;

// Gives each pipeline its id and queues none, as `HITCHLESS_REQUEST_DEFERRED` does.
#define HITCHLESS_BUNDLE_DEFERRED 1

// Tries again the pipelines that are quarantined on this driver.
#define HITCHLESS_ISOLATED_RETRY_QUARANTINED 1

// Leaves out the pipelines that have a binary for this driver.
#define HITCHLESS_ISOLATED_ONLY_MISSING 2

// Writes no files. Seeds are still read.
#define HITCHLESS_CACHE_MEMORY_ONLY 1

// Lets one thread at a time create pipelines, for a driver that is not thread-safe.
#define HITCHLESS_CACHE_SERIAL 2

// Logs each pipeline that is made.
#define HITCHLESS_CACHE_VERBOSE 4

// For a tool beside a game that may be older: upgrades no file, and gives a new directory the
// format of the seeds.
#define HITCHLESS_CACHE_KEEP_FORMAT 8

// For a tool that works on a game's directory: its device is not recorded, and no recipe goes
// dormant or is deleted because of it.
#define HITCHLESS_CACHE_TOOL 16

// Makes each creation call behave as the device's own: it gives an object that is the
// caller's alone, from the desc as it was written. The engine's own pipeline library and
// `CachedPSO` then keep working. Binaries are kept as blobs.
#define HITCHLESS_CACHE_TRANSPARENT 32

// Gives an id that no other request gets, while still sharing the compile.
#define HITCHLESS_REQUEST_OWN_ID 1

// Keeps the request out of the recipes.
#define HITCHLESS_REQUEST_UNRECORDED 2

// Gives the id, and queues nothing until a warm-up covers it, or it is drawn, waited for or promoted.
#define HITCHLESS_REQUEST_DEFERRED 4

// Draws the edges of triangles only.
#define HITCHLESS_VARIANT_WIREFRAME 1

// Draws both faces of triangles.
#define HITCHLESS_VARIANT_NO_CULL 2

// Blends the first target by alpha, and turns depth writes off.
#define HITCHLESS_VARIANT_ALPHA_BLEND 4

// The ids of a bundle's pipelines, by name. It keeps the cache open.
typedef struct HitchlessBundle HitchlessBundle;

// The pipelines of one device: shared, compiled in the background, recorded and warmed.
typedef struct HitchlessCache HitchlessCache;

// The pipelines of one frame. Render threads share it. It keeps the cache open.
typedef struct HitchlessFrame HitchlessFrame;

// A turn to create one pipeline. It does not keep the cache open.
typedef struct HitchlessJob HitchlessJob;

// The replacement of a shader. It does not keep the cache open.
typedef struct HitchlessReplacement HitchlessReplacement;

// Where a `HitchlessShaderSource` puts its answer. It is valid during that call.
typedef struct HitchlessShaderReply HitchlessShaderReply;

// A warm-up. It does not keep the cache open.
typedef struct HitchlessWarmUp HitchlessWarmUp;

// Where a bundle is, and how it is loaded.
typedef struct HitchlessBundleOptions {
  // `sizeof(HitchlessBundleOptions)`.
  uint32_t size;
  // Any of `HITCHLESS_BUNDLE_*`.
  uint32_t flags;
  // The file, or null to take `bytes`.
  const WCHAR *path;
  // Its contents.
  const void *bytes;
  // The length of `bytes`.
  size_t byte_count;
} HitchlessBundleOptions;

// Names a pipeline of one cache until that cache closes. No pipeline has the id 0.
typedef uint32_t HitchlessPipelineId;

// One of `HITCHLESS_LOG_*`.
typedef uint32_t HitchlessLogLevel;

// Gets one line, which is valid during the call. Several threads may call it at once. It must not
// throw or call Hitchless.
typedef void (*HitchlessLogCallback)(void *context, HitchlessLogLevel level, const char *message);

// One of `HITCHLESS_MODE_*`: how much of the machine the workers take.
typedef uint32_t HitchlessMode;

// One of `HITCHLESS_BINARIES_*`: how to keep what the driver compiled.
typedef uint32_t HitchlessBinaries;

// The hash of a shader's bytecode. It is the same on every machine and in every release.
typedef struct HitchlessShaderKey {
  // The most significant first.
  uint8_t bytes[16];
} HitchlessShaderKey;

// Gives the bytecode with this key to `hitchless_shader_reply`, or returns without it if the game
// has no such shader. Several threads may call it at once. It must not throw, or use the cache.
typedef void (*HitchlessShaderSource)(void *context,
                                      const struct HitchlessShaderKey *key,
                                      struct HitchlessShaderReply *reply);

// One of `HITCHLESS_EVENT_*`. Later releases add others, so ignore those that you do not know.
typedef uint32_t HitchlessEventKind;

// The hash of a pipeline's description. It is the same on every machine.
typedef struct HitchlessKey {
  // The most significant first, as the tools print them.
  uint8_t bytes[16];
} HitchlessKey;

// One of `HITCHLESS_STALL_*`: why a thread had to wait for a pipeline, or a draw went without it.
typedef uint32_t HitchlessStallCause;

// Something that happened. A member that does not apply to its kind is 0 or "", and never null.
typedef struct HitchlessEvent {
  // How many bytes of this struct the library has.
  uint32_t size;
  // What happened.
  HitchlessEventKind kind;
  // The pipeline. Of a stall, the one behind the longest wait.
  struct HitchlessKey key;
  // Its label.
  const char *label;
  // The line that the log gets.
  const char *message;
  // Which notice it is, such as "new_driver". These names never change.
  const char *notice;
  // How long the creation or the stall took, in microseconds.
  uint64_t duration_us;
  // The number of the frame that stalled or missed, or of the first that went without.
  uint64_t frame;
  // How many waits the stall had.
  uint32_t waits;
  // Why its pipeline was not ready.
  HitchlessStallCause cause;
  // Whether a created pipeline came from a stored binary.
  BOOL loaded;
  // The code that a pipeline failed with.
  HRESULT result;
  // The level of `message`.
  HitchlessLogLevel level;
  // Zero.
  uint32_t reserved;
  // The frames in which a draw got the late pipeline's fallback.
  uint64_t fallback_frames;
  // The frames in which a draw got nothing.
  uint64_t skipped_frames;
} HitchlessEvent;

// Gets one event, which is valid during the call. Several threads may call it at once. It must not
// throw or call Hitchless.
typedef void (*HitchlessEventCallback)(void *context, const struct HitchlessEvent *event);

// One of `HITCHLESS_PRIORITY_*`. Within one priority, jobs run in the order that they came.
typedef uint32_t HitchlessPriority;

// Queues `job`, which the engine now owns, for a thread with a few MiB of stack. At
// `HITCHLESS_PRIORITY_CRITICAL`, a frame is going without a pipeline. One thread of the cache makes
// all these calls, with no lock held. It must not throw or block, as closing waits for it.
typedef void (*HitchlessJobCallback)(void *context,
                                     struct HitchlessJob *job,
                                     HitchlessPriority priority);

// One of `HITCHLESS_THREAD_*`: what a thread of the cache is for.
typedef uint32_t HitchlessThreadRole;

// Runs on the thread that it is about. `name` is valid during the call, and several threads can
// have one name. It must not throw or call Hitchless.
typedef void (*HitchlessThreadCallback)(void *context, const char *name, HitchlessThreadRole role);

// The settings of `hitchless_cache_open`. Set at most one of `directory`, `application` and
// `HITCHLESS_CACHE_MEMORY_ONLY`.
typedef struct HitchlessCacheOptions {
  // `sizeof(HitchlessCacheOptions)`.
  uint32_t size;
  // Any of `HITCHLESS_CACHE_*`.
  uint32_t flags;
  // Where to keep the cache. It is created if need be.
  const WCHAR *directory;
  // Keeps the cache in `%LOCALAPPDATA%\application\hitchless`. The default is the program's name.
  const char *application;
  // Read-only files of recipes. One that cannot be read is logged and left out.
  const WCHAR *const *seeds;
  // The length of `seeds`.
  size_t seed_count;
  // The engine's log. It and its context are used until the cache closes.
  HitchlessLogCallback log;
  // The first argument of `log`.
  void *log_context;
  // The mode to start in.
  HitchlessMode mode;
  // How to keep what the driver compiled.
  HitchlessBinaries binaries;
  // The most pipelines that workers create at once, up to 256. The default is one per core.
  uint32_t workers;
  // The stall from which a frame is a hitch, in microseconds. The default is 5000.
  uint32_t hitch_threshold_us;
  // The most bytes of binaries on disk. The default is 2 GiB.
  uint64_t disk_budget;
  // With more pipelines than this, those not used lately are evicted, unless the engine holds a
  // reference to them. The default is no limit.
  uint64_t live_budget;
  // Names this build of the game, where otherwise its seeds do. Recipes that later builds do not
  // request go dormant, and are no longer warmed.
  const char *build_id;
  // The bytes of recipes past which dormant ones are deleted. The default is 1 GiB.
  uint64_t recipe_budget;
  // Supplies the shaders of a seed that was merged without them. It and its context are used
  // until the cache closes.
  HitchlessShaderSource shader_source;
  // The first argument of `shader_source`.
  void *shader_source_context;
  // Gets each event as a struct. It and its context are used until the cache closes, as are the
  // callbacks below.
  HitchlessEventCallback on_event;
  // The first argument of `on_event`.
  void *event_context;
  // Creates pipelines on the engine's job system, in place of workers. `workers` and the mode
  // still say how many jobs run at once.
  HitchlessJobCallback submit_job;
  // The first argument of `submit_job`.
  void *job_context;
  // Called first thing on each thread that the cache starts.
  HitchlessThreadCallback on_thread_start;
  // Called last thing on each of those, before the cache has closed.
  HitchlessThreadCallback on_thread_stop;
  // The first argument of `on_thread_start` and `on_thread_stop`.
  void *thread_context;
} HitchlessCacheOptions;

// The settings of a blocking creation call.
typedef struct HitchlessCreateOptions {
  // `sizeof(HitchlessCreateOptions)`.
  uint32_t size;
  // Zero, as there are none yet.
  uint32_t flags;
  // A name for errors, reports and debugging tools.
  const char *label;
  // Names, such as a level's, that a warm-up can select by.
  const char *const *tags;
  // The length of `tags`.
  size_t tag_count;
} HitchlessCreateOptions;

// Called 20 times a second on the thread that waits. `total` is 0 until the pipelines are listed.
// It returns `TRUE` to go on and `FALSE` to cancel, and must not throw.
typedef BOOL (*HitchlessProgressCallback)(void *context, uint64_t done, uint64_t total);

// The settings of `hitchless_isolated_warm_up`.
typedef struct HitchlessIsolatedOptions {
  // `sizeof(HitchlessIsolatedOptions)`.
  uint32_t size;
  // Any of `HITCHLESS_ISOLATED_*`.
  uint32_t flags;
  // The workers' executable. The default is this program, with the arguments that it was given.
  const WCHAR *program;
  // The rest of the command line of `program`, quoted as that expects.
  const WCHAR *arguments;
  // For a loading bar.
  HitchlessProgressCallback progress;
  // The first argument of `progress`.
  void *progress_context;
  // How long one pipeline may take before it counts as hung. The default is 60000.
  uint64_t timeout_ms;
} HitchlessIsolatedOptions;

// What came of `hitchless_isolated_warm_up`.
typedef struct HitchlessIsolatedSummary {
  // Set this to `sizeof(HitchlessIsolatedSummary)`.
  uint32_t size;
  // Seeds that are missing or damaged, and damaged files that could not be repaired.
  uint32_t unreadable_files;
  // Pipelines made without a stored binary.
  uint64_t compiled;
  // Pipelines made from one.
  uint64_t loaded;
  // Pipelines not made. Each is logged.
  uint64_t failed;
  // Those of `failed` that crashed or hung this driver, now or earlier.
  uint64_t quarantined;
} HitchlessIsolatedSummary;

// One of `HITCHLESS_REPLACEMENT_*`: how far a replacement has come.
typedef uint32_t HitchlessReplacementStatus;

// The settings of a request.
typedef struct HitchlessRequestOptions {
  // `sizeof(HitchlessRequestOptions)`.
  uint32_t size;
  // Any of `HITCHLESS_REQUEST_*`.
  uint32_t flags;
  // Asking again with a higher one promotes the pipeline.
  HitchlessPriority priority;
  // What draws get until this pipeline is ready. If it is not compatible, the request fails.
  HitchlessPipelineId fallback;
  // A name for errors, reports and debugging tools.
  const char *label;
  // Names, such as a level's, that a warm-up can select by.
  const char *const *tags;
  // The length of `tags`.
  size_t tag_count;
} HitchlessRequestOptions;

// What a cache has done since it was opened. Times are in microseconds.
typedef struct HitchlessStatistics {
  // Set this to `sizeof(HitchlessStatistics)`.
  uint32_t size;
  // Zero.
  uint32_t reserved;
  // First uses that found the pipeline ready.
  uint64_t hits;
  // First uses of a pipeline that was recorded or requested in an earlier frame, but not ready.
  uint64_t too_late;
  // First uses of a pipeline that nothing had announced.
  uint64_t misses;
  // Pipelines made without a stored binary.
  uint64_t compiled;
  // Pipelines made from a stored binary.
  uint64_t loaded;
  // Creations that failed.
  uint64_t failed;
  // Pipelines made from a desc that could not be recorded.
  uint64_t unrecorded;
  // Pipelines let go to stay within the live budget, or because they were released.
  uint64_t evicted;
  // Pipelines that are ready now.
  uint64_t live;
  // Requested pipelines that are queued or being created now.
  uint64_t pending;
  // Stored binaries that were tried. Those beyond `loaded` were rejected.
  uint64_t binaries_offered;
  // Draws that got a fallback.
  uint64_t fallback_draws;
  // Draws that got nothing.
  uint64_t skipped_draws;
  // Frames begun.
  uint64_t frames;
  // Frames that lost the hitch threshold or more to pipelines. Without frames, calls that did.
  uint64_t hitches;
  // The time spent on `compiled`, over all threads.
  uint64_t compile_time_us;
  // The time spent on `loaded`, over all threads.
  uint64_t load_time_us;
  // The most that one frame lost.
  uint64_t worst_stall_us;
  // What the frame before the current one lost.
  uint64_t last_stall_us;
  // What all frames lost.
  uint64_t total_stall_us;
  // Pipelines that a draw went without, by getting a fallback or nothing.
  uint64_t late_pipelines;
  // Frames that had such a draw.
  uint64_t late_frames;
} HitchlessStatistics;

// One of `HITCHLESS_STATUS_*`: how far a pipeline has come.
typedef uint32_t HitchlessStatus;

// A pipeline that is on its way.
typedef struct HitchlessPending {
  // How many bytes of this struct the library has.
  uint32_t size;
  // Queued or creating.
  HitchlessStatus status;
  // The pipeline.
  struct HitchlessKey key;
  // Its label, or "".
  const char *label;
  // Its priority while it is queued, and then 0.
  HitchlessPriority priority;
  // Zero.
  uint32_t reserved;
} HitchlessPending;

// Gets one pipeline, which is valid during the call. It must not throw.
typedef void (*HitchlessPendingCallback)(void *context, const struct HitchlessPending *pending);

// How a variant differs from its base.
typedef struct HitchlessVariant {
  // `sizeof(HitchlessVariant)`.
  uint32_t size;
  // Any of `HITCHLESS_VARIANT_*`.
  uint32_t flags;
  // Samples per pixel, at quality 0. The default is the count and quality of the base.
  uint32_t sample_count;
  // Gives `sample_count` only to pipelines that have this count. The default is to all.
  uint32_t from_sample_count;
  // A `DXGI_FORMAT` for the first render target. The default is that of the base.
  uint32_t target_format;
  // Gives `target_format` to every colour or depth target of this `DXGI_FORMAT` instead.
  uint32_t from_format;
} HitchlessVariant;

// One of `HITCHLESS_ORDER_*`: the order of a warm-up.
typedef uint32_t HitchlessOrder;

// A variant that a warm-up creates in place of some of its pipelines.
typedef struct HitchlessWarmUpVariant {
  // Only pipelines with this tag. Null means all.
  const char *tag;
  // What changes.
  const struct HitchlessVariant *variant;
} HitchlessWarmUpVariant;

// A pipeline that a warm-up is about to create.
typedef struct HitchlessRecipe {
  // How many bytes of this struct the library has.
  uint32_t size;
  // Samples per pixel.
  uint32_t sample_count;
  // Its key, after the warm-up's `variants`.
  struct HitchlessKey key;
  // Its tags. A requested pipeline's fallback comes with that pipeline's.
  const char *const *tags;
  // The length of `tags`.
  size_t tag_count;
  // The `DXGI_FORMAT` of each render target, or 0.
  uint32_t target_formats[8];
  // The `DXGI_FORMAT` of the depth target, or 0.
  uint32_t depth_format;
  // Zero.
  uint32_t reserved;
} HitchlessRecipe;

// Returns `FALSE` to drop the pipeline. Otherwise it may set members of `variant`, which changes
// nothing at first. Several threads may call it at once. It must not throw or call Hitchless.
typedef BOOL (*HitchlessChangeCallback)(void *context,
                                        const struct HitchlessRecipe *recipe,
                                        struct HitchlessVariant *variant);

// The settings of a warm-up.
typedef struct HitchlessWarmUpOptions {
  // `sizeof(HitchlessWarmUpOptions)`.
  uint32_t size;
  // Zero, as there are none yet.
  uint32_t flags;
  // The default is low, so that requests go first unless a loading screen follows the warm-up.
  HitchlessPriority priority;
  // Which pipelines come first.
  HitchlessOrder order;
  // Takes only pipelines that have one of these tags. The default is all.
  const char *const *tags;
  // The length of `tags`.
  size_t tag_count;
  // Takes exactly these recipes, dormant or not, in this order. `order` and the lists of tags
  // then have no effect.
  const struct HitchlessKey *keys;
  // The length of `keys`.
  size_t key_count;
  // Takes only pipelines that have all of these tags.
  const char *const *required_tags;
  // The length of `required_tags`.
  size_t required_tag_count;
  // Leaves out pipelines that have one of these tags.
  const char *const *excluded_tags;
  // The length of `excluded_tags`.
  size_t excluded_tag_count;
  // Applied to each pipeline in order, before it is created.
  const struct HitchlessWarmUpVariant *variants;
  // The length of `variants`.
  size_t variant_count;
  // Called after those, on a worker. It and its context must stay valid until the cache closes.
  HitchlessChangeCallback change;
  // Passed to `change`.
  void *change_context;
} HitchlessWarmUpOptions;

// How far a warm-up has come.
typedef struct HitchlessProgress {
  // Set this to `sizeof(HitchlessProgress)`.
  uint32_t size;
  // Whether nothing more will happen. After a cancellation, `done` stays below `total`.
  BOOL finished;
  // Pipelines dealt with, including `failed` and `skipped`.
  uint64_t done;
  // Pipelines in the warm-up. While `is_counting`, it is too low, but above `done`.
  uint64_t total;
  // Pipelines that this device could not create, or whose recipes could not be read.
  uint64_t failed;
  // Pipelines that are quarantined on this driver, whose recipes are gone, that `change` dropped,
  // or that are linked from a state object which a transparent call has given away.
  uint64_t skipped;
  // An estimate in microseconds, or `UINT64_MAX` until there is one.
  uint64_t time_left_us;
  // Whether the recipes are still being listed, so that `total` is not final.
  BOOL is_counting;
  // Zero.
  uint32_t reserved;
} HitchlessProgress;

// A pipeline is about to go to the driver. Its `CREATED` or `FAILED` comes on the same thread.
#define HITCHLESS_EVENT_STARTED 1

// The driver made a pipeline. Of these three, a transparent creation call sends only this.
#define HITCHLESS_EVENT_CREATED 2

// A pipeline was not made.
#define HITCHLESS_EVENT_FAILED 3

// A frame lost the hitch threshold or more to pipelines.
#define HITCHLESS_EVENT_HITCH 4

// A call blocked that long, on a thread that is not known to render.
#define HITCHLESS_EVENT_BLOCKED 5

// Something about the cache itself, which goes on working.
#define HITCHLESS_EVENT_NOTICE 6

// A pipeline was used that nothing had announced. It comes once the recipes have been searched.
#define HITCHLESS_EVENT_MISSED 7

// Draws went without a pipeline. It comes once for each, after the first frame in which no draw did.
#define HITCHLESS_EVENT_LATE 8

// Nothing had announced it.
#define HITCHLESS_STALL_MISS 1

// It was known, but its turn had not come.
#define HITCHLESS_STALL_TOO_LATE 2

// It had been evicted.
#define HITCHLESS_STALL_EVICTED 3

// Its desc cannot be recorded, so it can never be warmed.
#define HITCHLESS_STALL_UNRECORDED 4

// It was no one pipeline: the time went into the cache's own calls.
#define HITCHLESS_STALL_BOOKKEEPING 5

// Its creation failed.
#define HITCHLESS_STALL_FAILED 6

// A pipeline was not made.
#define HITCHLESS_LOG_ERROR 1

// A frame hitched, or the cache needs attention.
#define HITCHLESS_LOG_WARNING 2

// Part of normal life, such as a driver update, or a slow call off the render threads.
#define HITCHLESS_LOG_INFO 3

// A pipeline was made, was a miss or was late. Given only with `HITCHLESS_CACHE_VERBOSE`.
#define HITCHLESS_LOG_DEBUG 4

// Half of the workers at low OS priority, and a few more for what a frame lacks: for play.
#define HITCHLESS_MODE_BACKGROUND 0

// Every worker, at normal OS priority: for loading screens.
#define HITCHLESS_MODE_LOADING 1

// Workers start nothing. A caller that blocks still creates its own pipeline.
#define HITCHLESS_MODE_PAUSED 2

// Keeps binaries, unless this driver turns out faster without them.
#define HITCHLESS_BINARIES_AUTO 0

// Keeps pipeline libraries.
#define HITCHLESS_BINARIES_LIBRARY 1

// Keeps one cached blob for each pipeline.
#define HITCHLESS_BINARIES_BLOBS 2

// Keeps only recipes.
#define HITCHLESS_BINARIES_OFF 3

// Low for a warm-up, and otherwise normal.
#define HITCHLESS_PRIORITY_DEFAULT 0

// Needed some time.
#define HITCHLESS_PRIORITY_LOW 1

// Needed soon.
#define HITCHLESS_PRIORITY_NORMAL 2

// Needed within a few frames.
#define HITCHLESS_PRIORITY_HIGH 3

// A frame is going without it. A draw promotes a pipeline to this.
#define HITCHLESS_PRIORITY_CRITICAL 4

// Some of the new pipelines are not ready.
#define HITCHLESS_REPLACEMENT_COMPILING 1

// All are ready, and wait for a frame to begin.
#define HITCHLESS_REPLACEMENT_COMPILED 2

// The ids show the new pipelines.
#define HITCHLESS_REPLACEMENT_APPLIED 3

// A later replacement covers all of its ids, or the cache has closed.
#define HITCHLESS_REPLACEMENT_SUPERSEDED 4

// Deferred, cancelled, released or evicted. Its next use queues it.
#define HITCHLESS_STATUS_IDLE 0

// Waiting for a worker.
#define HITCHLESS_STATUS_QUEUED 1

// Being compiled, or loaded from its binary.
#define HITCHLESS_STATUS_CREATING 2

// A draw gets it.
#define HITCHLESS_STATUS_READY 3

// It stays so until it is retried or replaced.
#define HITCHLESS_STATUS_FAILED 4

// It creates pipelines for a loading screen or a waiting frame.
#define HITCHLESS_THREAD_WORKER 1

// It creates pipelines during play. The cache sets its OS priority, and raises it at times.
#define HITCHLESS_THREAD_BACKGROUND_WORKER 2

// It saves, lists recipes or hands out jobs. It takes locks that frames need, so do not lower its
// priority.
#define HITCHLESS_THREAD_HELPER 3

// As earlier runs needed them, then those that no run used.
#define HITCHLESS_ORDER_FIRST_USE 0

// Those that the most runs used first.
#define HITCHLESS_ORDER_MOST_USED 1

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "1.2.3".
const char *hitchless_version(void);

// Reads a bundle, and requests its pipelines with their names as labels, and with their tags,
// priorities and fallbacks. Fails with `E_FAIL` if the file is missing, damaged or for another API.
HRESULT hitchless_bundle_load(const struct HitchlessCache *cache,
                              const WCHAR *path,
                              struct HitchlessBundle **bundle);

// Like `hitchless_bundle_load`, for a bundle from the engine's own archive.
HRESULT hitchless_bundle_load_bytes(const struct HitchlessCache *cache,
                                    const void *bytes,
                                    size_t size,
                                    struct HitchlessBundle **bundle);

// Like `hitchless_bundle_load` or `hitchless_bundle_load_bytes`, with flags.
HRESULT hitchless_bundle_load_with(const struct HitchlessCache *cache,
                                   const struct HitchlessBundleOptions *options,
                                   struct HitchlessBundle **bundle);

// Gives the id of the pipeline `name`. Look it up once and keep it. Fails with `E_INVALIDARG`, and
// suggests a name, if there is none.
HRESULT hitchless_bundle_find(const struct HitchlessBundle *bundle,
                              const char *name,
                              HitchlessPipelineId *id);

// Gives the name at `index` in alphabetical order, or `S_FALSE` and null past the last. It is valid
// until the bundle is released.
HRESULT hitchless_bundle_name(const struct HitchlessBundle *bundle,
                              size_t index,
                              const char **name);

// Frees the handle. Its ids stay valid.
HRESULT hitchless_bundle_release(struct HitchlessBundle *bundle);

// Opens a cache that has one reference, and holds references to `device` until it closes. Trouble
// with files is no failure: it is logged, and the cache runs from memory.
HRESULT hitchless_cache_open(struct ID3D12Device *device,
                             const struct HitchlessCacheOptions *options,
                             struct HitchlessCache **cache);

// Adds a reference.
HRESULT hitchless_cache_add_ref(struct HitchlessCache *cache);

// Gives up a reference. With no reference, frame or bundle left, the cache joins its threads, saves,
// and releases its pipelines. So the GPU must be idle by then, and the caller must not be
// `DllMain` or the destructor of a DLL's global.
HRESULT hitchless_cache_release(struct HitchlessCache *cache);

// Sets how much of the machine the workers take. Creations that have started go on.
HRESULT hitchless_cache_set_mode(const struct HitchlessCache *cache, HitchlessMode mode);

// Makes requests and `hitchless_frame_get` block until the pipeline is done, so that no draw is
// skipped or gets a fallback: for screenshots, captures and tests.
HRESULT hitchless_cache_set_synchronous(const struct HitchlessCache *cache, BOOL synchronous);

// Says whether the calling thread renders, so that its waits for pipelines count as stalls. The
// thread that began the newest frame always does. Until a frame begins or a thread is marked, every
// thread's waits count, and then those are taken back as loading.
HRESULT hitchless_cache_set_render_thread(const struct HitchlessCache *cache,
                                          BOOL is_render_thread);

// Does `hitchless_pipeline_release` for all that was requested or warmed with `tag`. A pipeline
// that has been requested or warmed with another tag too stays until that is released as well.
HRESULT hitchless_cache_release_tag(const struct HitchlessCache *cache, const char *tag);

// Evicts a few hundred pipelines at most, of those that are due to go and that the engine has
// stopped holding. Frames do this too, and without frames it happens twice a second.
HRESULT hitchless_cache_trim(const struct HitchlessCache *cache);

// Blocks until everything so far would survive the end of the process, or fails with `E_FAIL` if
// it cannot be written or any of it has been lost. Saving happens anyway, within a second of a change.
HRESULT hitchless_cache_flush(const struct HitchlessCache *cache);

// `CreateGraphicsPipelineState`, with the result shared, recorded and cached. The caller releases
// it. A desc that cannot be recorded goes to the driver as it is, and the reason is logged.
HRESULT hitchless_create_graphics_pipeline_state(const struct HitchlessCache *cache,
                                                 const struct D3D12_GRAPHICS_PIPELINE_STATE_DESC *desc,
                                                 REFIID riid,
                                                 void **pipeline);

// The same, with a label and tags.
HRESULT hitchless_create_graphics_pipeline_state_with(const struct HitchlessCache *cache,
                                                      const struct D3D12_GRAPHICS_PIPELINE_STATE_DESC *desc,
                                                      const struct HitchlessCreateOptions *options,
                                                      REFIID riid,
                                                      void **pipeline);

// `CreateComputePipelineState`, like `hitchless_create_graphics_pipeline_state`.
HRESULT hitchless_create_compute_pipeline_state(const struct HitchlessCache *cache,
                                                const struct D3D12_COMPUTE_PIPELINE_STATE_DESC *desc,
                                                REFIID riid,
                                                void **pipeline);

// The same, with a label and tags.
HRESULT hitchless_create_compute_pipeline_state_with(const struct HitchlessCache *cache,
                                                     const struct D3D12_COMPUTE_PIPELINE_STATE_DESC *desc,
                                                     const struct HitchlessCreateOptions *options,
                                                     REFIID riid,
                                                     void **pipeline);

// `CreatePipelineState`, like `hitchless_create_graphics_pipeline_state`.
HRESULT hitchless_create_pipeline_state(const struct HitchlessCache *cache,
                                        const struct D3D12_PIPELINE_STATE_STREAM_DESC *desc,
                                        REFIID riid,
                                        void **pipeline);

// The same, with a label and tags.
HRESULT hitchless_create_pipeline_state_with(const struct HitchlessCache *cache,
                                             const struct D3D12_PIPELINE_STATE_STREAM_DESC *desc,
                                             const struct HitchlessCreateOptions *options,
                                             REFIID riid,
                                             void **pipeline);

// `CreateStateObject`, like `hitchless_create_graphics_pipeline_state_with`. Its collections must
// have come from this cache to be recorded. Work graphs and generic programs never are.
HRESULT hitchless_create_state_object(const struct HitchlessCache *cache,
                                      const struct D3D12_STATE_OBJECT_DESC *desc,
                                      const struct HitchlessCreateOptions *options,
                                      REFIID riid,
                                      void **state_object);

// `AddToStateObject`, like `hitchless_create_state_object`.
HRESULT hitchless_add_to_state_object(const struct HitchlessCache *cache,
                                      const struct D3D12_STATE_OBJECT_DESC *desc,
                                      struct ID3D12StateObject *parent,
                                      const struct HitchlessCreateOptions *options,
                                      REFIID riid,
                                      void **state_object);

// Why the last call that failed on this thread did so, or "" if none has. The text is valid until
// this thread calls another Hitchless function.
const char *hitchless_last_error(void);

// Begins the next frame. `completed` is the number of the newest frame that the GPU has finished
// along with all before it, or 0. This is where replacements switch and old pipelines are released.
HRESULT hitchless_frame_begin(const struct HitchlessCache *cache,
                              uint64_t completed,
                              struct HitchlessFrame **frame);

// Gives the number of a frame, counted from 1. Signal a fence with it.
HRESULT hitchless_frame_number(const struct HitchlessFrame *frame, uint64_t *number);

// Gives what to draw with, without blocking or locking: `S_OK` and the pipeline, `S_FALSE` and its
// fallback, `E_PENDING` if neither is ready, or else the code that its creation failed with.
//
// The pointer is borrowed, so do not release it. It is valid until this frame has ended and a
// later one is begun with this one `completed`.
HRESULT hitchless_frame_get(const struct HitchlessFrame *frame,
                            HitchlessPipelineId id,
                            struct ID3D12PipelineState **pipeline);

// Like `hitchless_frame_get`, but blocks until the pipeline itself is ready, for a draw that must
// not be skipped or approximated. The time counts as a stall.
HRESULT hitchless_frame_wait(const struct HitchlessFrame *frame,
                             HitchlessPipelineId id,
                             struct ID3D12PipelineState **pipeline);

// `hitchless_frame_get` for the id of a state object.
HRESULT hitchless_frame_get_state_object(const struct HitchlessFrame *frame,
                                         HitchlessPipelineId id,
                                         struct ID3D12StateObject **state_object);

// `hitchless_frame_wait` for the id of a state object.
HRESULT hitchless_frame_wait_state_object(const struct HitchlessFrame *frame,
                                          HitchlessPipelineId id,
                                          struct ID3D12StateObject **state_object);

// Frees a frame. Call it once every thread has recorded that frame's commands.
HRESULT hitchless_frame_end(struct HitchlessFrame *frame);

// Whether `hitchless_isolated_warm_up` started this process. Ask first thing in `main`: before a
// window, a check for a second instance, or anything that redirects stdin or stdout.
BOOL hitchless_is_worker(void);

// In a worker that has yet to serve, supplies the shaders of a seed that has none, in place of the
// `shader_source` of the process that started it: for a game whose launcher cannot read them.
// `source` and `context` are used until `hitchless_worker_serve` returns.
HRESULT hitchless_worker_set_shader_source(HitchlessShaderSource source, void *context);

// In a worker, creates pipelines on `device` until the warm-up is over. The program should then
// exit. With no usable device, this fails and so does the warm-up.
HRESULT hitchless_worker_serve(struct ID3D12Device *device);

// Creates the recorded pipelines in worker processes and stores their binaries, so that a driver's
// crash or hang costs one pipeline. It blocks, and needs no device. Call it before
// `hitchless_cache_open`, with the same `cache_options`. A pipeline that fails is no failure of the
// call. If `progress` cancels, it fails with `E_ABORT`, and what is done stays.
HRESULT hitchless_isolated_warm_up(const struct HitchlessCacheOptions *cache_options,
                                   const struct HitchlessIsolatedOptions *options,
                                   struct HitchlessIsolatedSummary *summary);

// Gives the key of the pipeline that `id` shows.
HRESULT hitchless_pipeline_key(const struct HitchlessCache *cache,
                               HitchlessPipelineId id,
                               struct HitchlessKey *key);

// Gives the id that requests for `key` share, or `S_FALSE` and 0 if there has been none.
HRESULT hitchless_pipeline_find(const struct HitchlessCache *cache,
                                const struct HitchlessKey *key,
                                HitchlessPipelineId *id);

// Copies the cached blob that is stored for `key`, and gives its size. With none, that is `S_FALSE`
// and 0. If `capacity` is too small, it gives only the size, and fails with
// `HRESULT_FROM_WIN32(ERROR_INSUFFICIENT_BUFFER)`. With a `capacity` of 0, `buffer` may be null.
HRESULT hitchless_cache_blob(const struct HitchlessCache *cache,
                             const struct HitchlessKey *key,
                             void *buffer,
                             size_t capacity,
                             size_t *size);

// Blocks until the pipeline is ready, and gives a reference that the caller releases. With
// `INFINITE`, this thread creates it unless a worker has started. Otherwise it is left to a worker,
// and the call can fail with `HRESULT_FROM_WIN32(ERROR_TIMEOUT)`. Of a state object, ask for
// `ID3D12StateObject`.
HRESULT hitchless_pipeline_wait(const struct HitchlessCache *cache,
                                HitchlessPipelineId id,
                                uint32_t timeout_ms,
                                REFIID riid,
                                void **pipeline);

// Gives the root signature to bind with `id`, embedded or not, which the caller releases. Of a
// state object, it is the global one. It does not wait for the pipeline.
HRESULT hitchless_pipeline_root_signature(const struct HitchlessCache *cache,
                                          HitchlessPipelineId id,
                                          REFIID riid,
                                          void **root_signature);

// Sets what draws of `id` get until it is ready. Fails with `E_INVALIDARG` if `fallback` is not
// compatible.
HRESULT hitchless_pipeline_set_fallback(const struct HitchlessCache *cache,
                                        HitchlessPipelineId id,
                                        HitchlessPipelineId fallback);

// Raises the priority of a queued pipeline, or queues one that was deferred, cancelled or evicted.
HRESULT hitchless_pipeline_promote(const struct HitchlessCache *cache,
                                   HitchlessPipelineId id,
                                   HitchlessPriority priority);

// Takes a pipeline out of the queue, or returns `S_FALSE` if it is not there. The id stays valid:
// a draw, a wait or a request queues it again.
HRESULT hitchless_pipeline_cancel(const struct HitchlessCache *cache, HitchlessPipelineId id);

// Queues a failed pipeline again, or returns `S_FALSE` if it has not failed.
HRESULT hitchless_pipeline_retry(const struct HitchlessCache *cache, HitchlessPipelineId id);

// Lets go of a pipeline whatever the live budget, or takes it out of the queue. It is destroyed
// once the engine holds no reference to it, and the GPU has finished the frames so far. A fallback
// stays. The id stays valid: a draw, a wait or a request brings the pipeline back.
HRESULT hitchless_pipeline_release(const struct HitchlessCache *cache, HitchlessPipelineId id);

// `CreateRootSignature`, with the result registered. The caller releases it.
HRESULT hitchless_create_root_signature(const struct HitchlessCache *cache,
                                        uint32_t node_mask,
                                        const void *blob,
                                        size_t blob_size,
                                        REFIID riid,
                                        void **root_signature);

// Says which bytes the engine made a root signature from, so that descs which point to it can be
// recorded. The cache holds a reference to it until it closes, unless it is transparent.
HRESULT hitchless_register_root_signature(const struct HitchlessCache *cache,
                                          struct ID3D12RootSignature *root_signature,
                                          const void *blob,
                                          size_t blob_size);

// Copies and hashes a shader once, so that descs with its address and length are looked up without
// reading it. Unregister it before that memory holds anything else.
HRESULT hitchless_register_shader(const struct HitchlessCache *cache,
                                  const struct D3D12_SHADER_BYTECODE *shader);

// Forgets a shader's address, or returns `S_FALSE` if it is not registered. Its pipelines stay.
HRESULT hitchless_unregister_shader(const struct HitchlessCache *cache,
                                    const struct D3D12_SHADER_BYTECODE *shader);

// Records a pipeline that `LoadGraphicsPipeline` gave from the engine's own library, so that it is
// warm when a new driver refuses that library. For a transparent cache.
HRESULT hitchless_record_graphics(const struct HitchlessCache *cache,
                                  const struct D3D12_GRAPHICS_PIPELINE_STATE_DESC *desc,
                                  struct ID3D12PipelineState *pipeline);

// Like `hitchless_record_graphics`, after `LoadComputePipeline`.
HRESULT hitchless_record_compute(const struct HitchlessCache *cache,
                                 const struct D3D12_COMPUTE_PIPELINE_STATE_DESC *desc,
                                 struct ID3D12PipelineState *pipeline);

// Like `hitchless_record_graphics`, after `LoadPipeline`.
HRESULT hitchless_record_stream(const struct HitchlessCache *cache,
                                const struct D3D12_PIPELINE_STATE_STREAM_DESC *desc,
                                struct ID3D12PipelineState *pipeline);

// Labels the recipe of a pipeline or state object that a transparent cache has created or recorded,
// unless it has a label. Other objects are ignored.
HRESULT hitchless_record_label(const struct HitchlessCache *cache,
                               struct ID3D12Object *object,
                               const char *label);

// Rebuilds, in the background, every pipeline with an id that has the bytes of `old_shader`. Their
// ids switch together when a frame begins, or at once if none ever has. If one fails, none
// switches. Fails with `E_INVALIDARG` if `new_shader` reads what a pipeline does not provide.
HRESULT hitchless_replace_shader(const struct HitchlessCache *cache,
                                 const struct D3D12_SHADER_BYTECODE *old_shader,
                                 const struct D3D12_SHADER_BYTECODE *new_shader,
                                 struct HitchlessReplacement **replacement);

// Gives how far a replacement has come. If a new pipeline has failed, so does this, with its code.
HRESULT hitchless_replacement_status(const struct HitchlessReplacement *replacement,
                                     HitchlessReplacementStatus *status);

// Like `hitchless_replacement_status`, but blocks while workers have pipelines left to compile.
HRESULT hitchless_replacement_wait(const struct HitchlessReplacement *replacement,
                                   HitchlessReplacementStatus *status);

// Frees the handle. The replacement goes on.
HRESULT hitchless_replacement_release(struct HitchlessReplacement *replacement);

// Copies `desc` and queues its pipeline, unless that is on its way or done. Equal descs share one
// id. Fails with `E_INVALIDARG` if `desc` is invalid or its root signature is not registered.
HRESULT hitchless_request_graphics(const struct HitchlessCache *cache,
                                   const struct D3D12_GRAPHICS_PIPELINE_STATE_DESC *desc,
                                   const struct HitchlessRequestOptions *options,
                                   HitchlessPipelineId *id);

// Like `hitchless_request_graphics`, for a compute pipeline.
HRESULT hitchless_request_compute(const struct HitchlessCache *cache,
                                  const struct D3D12_COMPUTE_PIPELINE_STATE_DESC *desc,
                                  const struct HitchlessRequestOptions *options,
                                  HitchlessPipelineId *id);

// Like `hitchless_request_graphics`, for a stream.
HRESULT hitchless_request_stream(const struct HitchlessCache *cache,
                                 const struct D3D12_PIPELINE_STATE_STREAM_DESC *desc,
                                 const struct HitchlessRequestOptions *options,
                                 HitchlessPipelineId *id);

// Like `hitchless_request_graphics`, for a ray-tracing pipeline or a collection. Its collections
// must have come from this cache.
HRESULT hitchless_request_state_object(const struct HitchlessCache *cache,
                                       const struct D3D12_STATE_OBJECT_DESC *desc,
                                       const struct HitchlessRequestOptions *options,
                                       HitchlessPipelineId *id);

// The same for `AddToStateObject`. `parent` must have come from this cache.
HRESULT hitchless_request_addition(const struct HitchlessCache *cache,
                                   const struct D3D12_STATE_OBJECT_DESC *desc,
                                   struct ID3D12StateObject *parent,
                                   const struct HitchlessRequestOptions *options,
                                   HitchlessPipelineId *id);

// Works out the key that a seed without shaders asks for `shader` by. It needs no device.
HRESULT hitchless_shader_key(const struct D3D12_SHADER_BYTECODE *shader,
                             struct HitchlessShaderKey *key);

// Copies `shader` as the answer of a `HitchlessShaderSource`. It is checked against the key.
HRESULT hitchless_shader_reply(struct HitchlessShaderReply *reply,
                               const struct D3D12_SHADER_BYTECODE *shader);

// Adds a seed, as for DLC or a mod, in place of any with the same path. The next warm-up has its
// recipes. Fails with `E_FAIL` if it cannot be read. It opens the file, so keep it off the render
// thread.
HRESULT hitchless_cache_add_seed(const struct HitchlessCache *cache, const WCHAR *seed);

// Removes a seed by the path that it was given with, or returns `S_FALSE` if there is none. The
// file is closed on return. A warm-up skips the recipes that it has not reached.
HRESULT hitchless_cache_remove_seed(const struct HitchlessCache *cache, const WCHAR *seed);

// Reads the counters so far.
HRESULT hitchless_cache_statistics(const struct HitchlessCache *cache,
                                   struct HitchlessStatistics *statistics);

// Says how far a pipeline has come. This is not a use: it promotes nothing, counts no hit or miss,
// and does not keep the pipeline from eviction.
HRESULT hitchless_pipeline_status(const struct HitchlessCache *cache,
                                  HitchlessPipelineId id,
                                  HitchlessStatus *status);

// Calls `visit` on this thread for up to `most` pipelines: those being created, then the requested
// ones in the order of their turns. This is not a use either.
HRESULT hitchless_cache_queue(const struct HitchlessCache *cache,
                              size_t most,
                              HitchlessPendingCallback visit,
                              void *context);

// Creates the pipeline that is most urgent by now, and frees `job`. It takes as long as the driver
// does, and returns at once if nothing is left or the cache has closed.
HRESULT hitchless_job_run(struct HitchlessJob *job);

// Frees a job that has not run. A cache that is still open submits another.
HRESULT hitchless_job_release(struct HitchlessJob *job);

// Requests a variant of `base`, with its label and tags. Asking again gives the same id. When a
// shader of the base is replaced, its variants follow. Its fallback is the same variant of the
// base's, until `hitchless_pipeline_set_fallback` gives it another.
HRESULT hitchless_request_variant(const struct HitchlessCache *cache,
                                  HitchlessPipelineId base,
                                  const struct HitchlessVariant *variant,
                                  HitchlessPipelineId *id);

// Starts creating the pipelines of earlier runs and of the seeds, with those requested so far and
// their fallbacks, and returns at once.
HRESULT hitchless_warm_up_start(const struct HitchlessCache *cache,
                                const struct HitchlessWarmUpOptions *options,
                                struct HitchlessWarmUp **warm_up);

// Reads how far a warm-up has come, for a loading screen. It never blocks. For half a second after
// each call, the warm-up gets every worker and goes before all but critical requests, unless the
// cache is paused or `hitchless_cache_set_mode` has chosen the background mode.
HRESULT hitchless_warm_up_progress(const struct HitchlessWarmUp *warm_up,
                                   struct HitchlessProgress *progress);

// Like `hitchless_warm_up_progress`, but it hurries nothing: for a look during play.
HRESULT hitchless_warm_up_peek(const struct HitchlessWarmUp *warm_up,
                               struct HitchlessProgress *progress);

// Blocks until a warm-up is finished, with the workers running as in `HITCHLESS_MODE_LOADING`.
// Unless `timeout_ms` is `INFINITE`, it can fail with `HRESULT_FROM_WIN32(ERROR_TIMEOUT)`.
HRESULT hitchless_warm_up_wait(const struct HitchlessWarmUp *warm_up, uint32_t timeout_ms);

// Drops what has not started. Pipelines that were also requested are still created.
HRESULT hitchless_warm_up_cancel(const struct HitchlessWarmUp *warm_up);

// Frees the handle. The warm-up goes on.
HRESULT hitchless_warm_up_release(struct HitchlessWarmUp *warm_up);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* HITCHLESS_H */
