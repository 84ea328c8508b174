// The engine's side of the example: a job system with two threads. No Hitchless here.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

class Jobs {
public:
    std::atomic<int> begun = 0;

    Jobs() {
        for (std::thread &thread : threads) thread = std::thread([this] { work(); });
    }

    ~Jobs() {
        for (size_t i = 0; i < std::size(threads); i++) add(nullptr, false);
        for (std::thread &thread : threads) thread.join();
    }

    // An empty task ends the thread that takes it.
    void add(std::function<void()> task, bool is_urgent) {
        std::lock_guard<std::mutex> lock(mutex);
        queue.insert(is_urgent ? queue.begin() : queue.end(), std::move(task));
        added.notify_one();
    }

private:
    std::mutex mutex;
    std::condition_variable added;
    std::deque<std::function<void()>> queue;
    std::thread threads[2];

    void work() {
        for (auto task = take(); task; task = take()) {
            begun++;
            task();
        }
    }

    std::function<void()> take() {
        std::unique_lock<std::mutex> lock(mutex);
        added.wait(lock, [this] { return !queue.empty(); });
        auto task = std::move(queue.front());
        queue.pop_front();
        return task;
    }
};
