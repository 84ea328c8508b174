//! The part of the page about the recipes: what multiplies them, and which are not worth warming.

use hitchless::tools::{Analysis, Summary};

use crate::html::Page;
use crate::output::Align::{Left, Right};
use crate::output::counted;
use crate::recipes::{Quarantined, quarantined, short};
use crate::units::percent;

/// Keeps the page small for any number of recipes.
const ROWS: usize = 500;

pub fn write(page: &mut Page, analysis: &Analysis, summary: &Summary) {
    multipliers(page, analysis);
    never_used(page, analysis);
    quarantine(page, quarantined(summary, analysis));
}

fn multipliers(page: &mut Page, analysis: &Analysis) {
    let total = analysis.recipes().len() as u64;
    let (fields, shaders) = (analysis.field_multipliers(), analysis.shader_multipliers());
    page.heading("What multiplies the pipelines");
    if let count @ 1.. = analysis.undecoded() {
        let count = counted(count, "recipe");
        page.note(format_args!(
            "The comparison leaves out {count} that could not be decoded."
        ));
    }
    if !fields.is_empty() {
        page.subheading("Fields");
        page.note("Extra pipelines are those that would go if the field always had one value.");
        page.long_table(
            [
                ("Field", Left),
                ("API", Left),
                ("Values", Right),
                ("Extra pipelines", Right),
                ("Of all", Right),
            ],
            fields.iter().take(ROWS).map(|field| {
                [
                    field.path.clone(),
                    field.api.clone(),
                    field.values.to_string(),
                    field.extra_pipelines.to_string(),
                    percent(field.extra_pipelines, total),
                ]
            }),
        );
        left_out(page, fields.len());
    }
    if !shaders.is_empty() {
        page.subheading("Shaders");
        page.long_table(
            [
                ("Shader", Right),
                ("First used in", Left),
                ("Pipelines", Right),
                ("Of all", Right),
            ],
            shaders.iter().take(ROWS).map(|shader| {
                let (count, share) = (shader.pipelines, percent(shader.pipelines, total));
                [
                    short(shader.shader),
                    shader.example.clone(),
                    count.to_string(),
                    share,
                ]
            }),
        );
        left_out(page, shaders.len());
    }
    if fields.is_empty() && shaders.is_empty() {
        page.paragraph("No two pipelines share a shader or differ in only one field.");
    }
}

fn never_used(page: &mut Page, analysis: &Analysis) {
    let (unused, total) = (analysis.never_used().count(), analysis.recipes().len());
    page.heading("Warmed but never used");
    if unused == 0 {
        return page.paragraph("Some run has used every recipe.");
    }
    page.paragraph(format_args!(
        "No run has used {unused} of {} ({}), yet a full warm-up creates them. \
         \u{201c}hitchless prune --min-runs 1\u{201d} removes them.",
        counted(total as u64, "recipe"),
        percent(unused as u64, total as u64)
    ));
    page.long_table(
        [("Key", Right), ("Pipeline", Left), ("Tags", Left)],
        (analysis.never_used().take(ROWS)).map(|recipe| {
            [
                short(recipe.key()),
                recipe.label().to_owned(),
                recipe.tags().join(", "),
            ]
        }),
    );
    left_out(page, unused);
}

fn quarantine(page: &mut Page, pipelines: Vec<Quarantined>) {
    let row = |entry: Quarantined| [short(entry.key), entry.label, entry.driver, entry.reason];
    let rows = Vec::from_iter(pipelines.into_iter().map(row));
    if !rows.is_empty() {
        page.heading("Quarantined");
        let columns = [
            ("Key", Right),
            ("Pipeline", Left),
            ("Driver", Left),
            ("Reason", Left),
        ];
        page.long_table(columns, rows);
    }
}

fn left_out(page: &mut Page, count: usize) {
    if count > ROWS {
        page.note(format_args!(
            "These are the first {ROWS} of {count}. \u{201c}hitchless inspect --why --all\u{201d} lists the rest."
        ));
    }
}
