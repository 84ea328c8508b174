// The engine's job system, and the hooks of the cache's own threads.

#include <condition_variable>
#include <deque>
#include <map>

#include "rig.h"

struct Engine {
    std::mutex mutex;
    std::condition_variable submitted;
    std::deque<std::pair<hitchless::Job, HitchlessPriority>> jobs;
    std::map<DWORD, HitchlessThreadRole> started, stopped;

    HitchlessCacheOptions options(bool has_jobs) {
        HitchlessCacheOptions options = paused();
        options.mode = HITCHLESS_MODE_LOADING;
        options.job_context = options.thread_context = this;
        options.submit_job = has_jobs ? submit : nullptr;
        options.on_thread_start = note<&Engine::started>;
        options.on_thread_stop = note<&Engine::stopped>;
        return options;
    }

    std::pair<hitchless::Job, HitchlessPriority> next_job() {
        std::unique_lock<std::mutex> lock(mutex);
        submitted.wait(lock, [this] { return !jobs.empty(); });
        auto job = std::move(jobs.front());
        jobs.pop_front();
        return job;
    }

    bool has_started(HitchlessThreadRole role) {
        for (const auto &thread : started) {
            if (thread.second == role) return true;
        }
        return false;
    }

    static void submit(void *context, HitchlessJob *job, HitchlessPriority priority) {
        Engine &self = *static_cast<Engine *>(context);
        std::lock_guard<std::mutex> lock(self.mutex);
        self.jobs.emplace_back(job, priority);
        self.submitted.notify_one();
    }

    template <auto List> static void note(void *context, const char *name, HitchlessThreadRole role) {
        Engine &self = *static_cast<Engine *>(context);
        std::lock_guard<std::mutex> lock(self.mutex);
        EXPECT(std::string(name).rfind("hitchless-", 0) == 0);
        (self.*List)[GetCurrentThreadId()] = role;
    }
};

TEST(a_job_system_makes_the_pipelines_and_no_worker_starts) {
    Engine engine;
    hitchless::Job late;
    {
        Rig rig(engine.options(true));
        rig.request(rig.desc(rig.red), {sizeof(HitchlessRequestOptions), 0, HITCHLESS_PRIORITY_HIGH});
        // Dropped, so another comes.
        EXPECT(engine.next_job().second == HITCHLESS_PRIORITY_HIGH);
        hitchless::Job again = engine.next_job().first;
        EXPECT(rig.statistics().compiled == 0);
        OK(again.Run());
        EXPECT(rig.statistics().compiled == 1);
        rig.request(rig.desc(rig.green));
        late = engine.next_job().first;
    }
    OK(late.Run());
    EXPECT(!engine.has_started(HITCHLESS_THREAD_WORKER));
    EXPECT(!engine.has_started(HITCHLESS_THREAD_BACKGROUND_WORKER));
}

TEST(each_thread_runs_both_hooks_before_the_cache_has_closed) {
    Engine engine;
    { Rig rig(engine.options(false)); }
    EXPECT(engine.started == engine.stopped && !engine.started.count(GetCurrentThreadId()));
    for (auto role : {HITCHLESS_THREAD_WORKER, HITCHLESS_THREAD_BACKGROUND_WORKER, HITCHLESS_THREAD_HELPER}) {
        EXPECT(engine.has_started(role));
    }
}
