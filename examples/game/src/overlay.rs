//! An egui window with a cache's queue, misses, late pipelines and stalls. It works with any backend,
//! and looking does not count as using a pipeline.

use std::time::{Duration, Instant};

use egui::{Align2, Context, Ui, Window};
use hitchless::backend::Backend;
use hitchless::{Cache, PipelineStatus, RunLog};

const ROWS: usize = 4;
/// The log is a copy of up to some thousand items, which is too much for every frame.
const REFRESH: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(crate) struct Overlay {
    log: RunLog,
    refreshed: Option<Instant>,
}

impl Overlay {
    pub fn show<B: Backend>(&mut self, egui: &Context, cache: &Cache<B>) {
        if self.refreshed.is_none_or(|it| it.elapsed() > REFRESH) {
            (self.log, self.refreshed) = (cache.run_log(), Some(Instant::now()));
        }
        let (log, counts) = (&self.log, cache.statistics());
        let window = Window::new("Pipelines").anchor(Align2::RIGHT_TOP, [-8.0, 8.0]);
        window.auto_sized().show(egui, |ui| {
            ui.set_width(250.0);
            ui.label(format!(
                "{} live, {} compiled, {} loaded, {} failed",
                counts.live, counts.compiled, counts.loaded, counts.failed
            ));
            let queue = cache.queue(ROWS).into_iter().map(|it| match it.status {
                PipelineStatus::Queued(priority) => format!("{priority:?}: {}", it.label),
                _ => format!("Creating: {}", it.label),
            });
            section(ui, "Queue", counts.pending, queue);
            let misses = log.misses.iter().rev().map(|it| it.label.clone());
            section(ui, "Misses", counts.misses, misses);
            let late = log.late.iter().rev().map(|it| {
                let (fallback, skipped) = (it.fallback_frames, it.skipped_frames);
                format!("{fallback} fallback, {skipped} skipped: {}", it.label)
            });
            section(ui, "Late", counts.late_pipelines, late);
            let hitches = log
                .stalls
                .iter()
                .filter(|it| it.duration >= log.hitch_threshold);
            let hitches = hitches
                .rev()
                .map(|it| format!("{:.1?}: {}", it.duration, it.label));
            section(ui, "Hitches", counts.hitches, hitches);
            ui.weak(format!("Worst stall: {:.1?}", counts.worst_stall));
        });
    }
}

fn section(ui: &mut Ui, title: &str, count: u64, rows: impl Iterator<Item = String>) {
    ui.strong(format!("{title}: {count}"));
    for row in rows.take(ROWS) {
        ui.add(egui::Label::new(row).truncate());
    }
}
