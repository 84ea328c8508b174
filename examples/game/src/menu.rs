//! The loading bar and the settings menu.

use egui::{Align2, Area, Context, ProgressBar, Window};
use hitchless::Progress;

use crate::{Level, Settings, World};

pub(crate) fn loading_bar(egui: &Context, level: Level, progress: Progress) {
    let area = Area::new(egui::Id::unique("loading")).anchor(Align2::CENTER_CENTER, [0.0, 60.0]);
    area.fade_in(false).show(egui, |ui| {
        ui.heading(format!("Loading the {}", level.name()));
        let count = if progress.is_counting {
            String::new()
        } else {
            format!("{} of {}", progress.done, progress.total)
        };
        ui.add(
            ProgressBar::new(progress.fraction())
                .desired_width(360.0)
                .text(count),
        );
    });
}

pub(crate) fn settings(egui: &Context, world: &World, settings: &mut Settings) {
    let window = Window::new("Settings").anchor(Align2::LEFT_TOP, [8.0, 8.0]);
    window.auto_sized().show(egui, |ui| {
        ui.checkbox(&mut settings.msaa, "MSAA");
        ui.checkbox(&mut settings.hdr, "HDR");
        ui.label("Walk with the arrow keys.");
        ui.label(format!("Crystals left: {}", world.crystals.len()));
    });
}
