//! Runs as Chrome trace events: a process for each, with tracks for its stalls and its threads.

use std::collections::BTreeSet;
use std::time::Duration;

use hitchless::RunLog;
use serde_json::{Value, json};

use crate::recipes::name;
use crate::units::timestamp;

/// Thread ids are global in Perfetto, so each run has its own range.
const IDS_PER_RUN: u64 = 100_000;

/// Each run starts at time zero, so that they can be compared.
pub fn json(logs: &[RunLog]) -> String {
    let mut events = Vec::new();
    for (number, log) in (1..).zip(logs) {
        run(number, log, &mut |event| events.push(event.to_string()));
    }
    let events = events.join(",\n");
    format!("{{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n{events}\n]}}\n")
}

fn run(number: u64, log: &RunLog, add: &mut impl FnMut(Value)) {
    let pid = number * IDS_PER_RUN;
    let thread_id = |thread: u32| pid + 1 + u64::from(thread);
    let naming = |kind: &str, tid: u64, name: String| json!({ "ph": "M", "name": kind, "pid": pid, "tid": tid, "args": { "name": name } });
    let slice = |category: &str, name: String, tid, [start, length]: [Duration; 2], args: Value| {
        let [ts, dur] = [start, length].map(|time| time.as_nanos() as f64 / 1e3);
        json!({
            "ph": "X", "cat": category, "name": name, "pid": pid, "tid": tid,
            "ts": ts, "dur": dur, "args": args,
        })
    };
    let title = format!("Run #{number}, {}, {}", timestamp(log.started), log.driver);
    add(naming("process_name", pid, title));
    add(naming("thread_name", pid, "Frame stalls".to_owned()));
    for thread in BTreeSet::from_iter(log.creations.iter().map(|made| made.thread)) {
        add(naming(
            "thread_name",
            thread_id(thread),
            format!("Thread {thread}"),
        ));
    }
    for stall in &log.stalls {
        let is_hitch = stall.duration >= log.hitch_threshold;
        let category = if is_hitch { "hitch" } else { "stall" };
        let (key, cause) = (stall.key.to_string(), stall.cause.to_string());
        let args =
            json!({ "frame": stall.frame, "waits": stall.waits, "key": key, "cause": cause });
        let name = format!("{category}: {}", name(stall.key, &stall.label));
        add(slice(
            category,
            name,
            pid,
            [stall.start, stall.duration],
            args,
        ));
    }
    for late in &log.late {
        let args = json!({
            "frame": late.frame, "fallback_frames": late.fallback_frames,
            "skipped_frames": late.skipped_frames, "key": late.key.to_string(),
            "cause": late.cause.to_string(),
        });
        let name = format!("late: {}", name(late.key, &late.label));
        add(slice("late", name, pid, [late.start, Duration::ZERO], args));
    }
    for made in &log.creations {
        let category = if made.loaded { "load" } else { "compile" };
        let (name, args) = (
            name(made.key, &made.label),
            json!({ "key": made.key.to_string() }),
        );
        add(slice(
            category,
            name,
            thread_id(made.thread),
            [made.start, made.duration],
            args,
        ));
    }
}
