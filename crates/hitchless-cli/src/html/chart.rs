//! Frame-stall charts as SVG: one bar for each frame that lost time to pipelines.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use super::Escaped;

pub(super) const STYLE: &str = include_str!("chart.css");

const WIDTH: f64 = 880.0;
const HEIGHT: f64 = 140.0;
const LEFT: f64 = 58.0;
const RIGHT: f64 = WIDTH - 72.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = HEIGHT - 24.0;
/// Frames that fall in one column share a bar, which bounds the size of a long run's chart.
const COLUMNS: u64 = 375;
const MARGIN: f64 = 14.0;

/// The time that one frame lost.
pub struct Bar {
    /// Counted from 1.
    pub frame: u64,
    pub stall_ms: f64,
    /// Shown when the pointer is on the bar. It may be empty.
    pub cause: String,
}

/// The stalls of one run.
pub struct StallChart {
    pub title: String,
    /// Set to the right of the title.
    pub summary: String,
    pub frames: u64,
    /// The stall from which a frame is a hitch.
    pub threshold_ms: f64,
    /// The scale reaches at least this far, so that several charts can share one.
    pub ceiling_ms: f64,
    pub bars: Vec<Bar>,
}

impl StallChart {
    /// One SVG file of several charts, with its own background for a light or a dark page.
    pub fn stacked(charts: &[Self], caption: &str) -> String {
        let caption_y = MARGIN + HEIGHT * charts.len() as f64 + 14.0;
        let (width, height) = (WIDTH + 2.0 * MARGIN, caption_y + MARGIN);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"chart\" role=\"img\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
             <style>\n{STYLE}</style>\n\
             <rect class=\"paper\" width=\"100%\" height=\"100%\" rx=\"6\"/>\n"
        );
        for (index, chart) in charts.iter().enumerate() {
            let y = MARGIN + HEIGHT * index as f64;
            let drawing = Drawing(chart);
            svg += &format!("<g transform=\"translate({MARGIN} {y})\">\n{drawing}</g>\n");
        }
        let caption = Escaped(caption);
        svg + &format!("<text x=\"{MARGIN}\" y=\"{caption_y}\">{caption}</text>\n</svg>\n")
    }

    pub(super) fn inline(&self) -> String {
        format!(
            "<svg class=\"chart\" role=\"img\" aria-label=\"{}: {}\" \
             viewBox=\"0 0 {WIDTH} {HEIGHT}\">\n{}</svg>",
            Escaped(&self.title),
            Escaped(&self.summary),
            Drawing(self)
        )
    }

    /// A round figure that every bar and the threshold fit under.
    fn scale_ms(&self) -> f64 {
        let least = self.ceiling_ms.max(2.0 * self.threshold_ms).max(1.0);
        let most = (self.bars.iter().map(|bar| bar.stall_ms)).fold(least, f64::max);
        let step = 10f64.powf(most.log10().floor());
        (most / step).ceil() * step
    }

    /// The longest stall in each column.
    fn columns(&self, frames: u64) -> BTreeMap<u64, &Bar> {
        let mut columns = BTreeMap::new();
        for bar in self.bars.iter().filter(|bar| bar.stall_ms > 0.0) {
            let column = bar.frame.saturating_sub(1) / frames.div_ceil(COLUMNS);
            let longest = columns.entry(column).or_insert(bar);
            if bar.stall_ms > longest.stall_ms {
                *longest = bar;
            }
        }
        columns
    }
}

struct Drawing<'a>(&'a StallChart);

impl Display for Drawing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chart = self.0;
        let frames = (chart.bars.iter().map(|bar| bar.frame)).fold(chart.frames.max(1), u64::max);
        let scale = chart.scale_ms();
        let y_of = |ms: f64| BOTTOM - (BOTTOM - TOP) * ms / scale;
        let (title, summary) = (Escaped(&chart.title), Escaped(&chart.summary));
        writeln!(f, r#"<text class="name" y="18">{title}</text>"#)?;
        writeln!(
            f,
            r#"<text class="summary" x="{WIDTH}" y="18" text-anchor="end">{summary}</text>"#
        )?;
        for ms in [0.0, scale / 2.0, scale] {
            let (x, y) = (LEFT - 6.0, y_of(ms));
            writeln!(
                f,
                r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/><text x="{x}" y="{y:.1}" dy="4" text-anchor="end">{ms} ms</text>"#
            )?;
        }
        let (threshold, y) = (chart.threshold_ms, y_of(chart.threshold_ms));
        writeln!(
            f,
            r#"<path class="threshold" d="M{LEFT} {y:.1}H{RIGHT}"/><text x="{RIGHT}" dx="5" y="{y:.1}" dy="4">hitch: {threshold} ms</text>"#
        )?;
        writeln!(
            f,
            r#"<text x="{LEFT}" y="{BOTTOM}" dy="15">frame 1</text><text x="{RIGHT}" y="{BOTTOM}" dy="15" text-anchor="end">{frames}</text>"#
        )?;
        let pitch = (RIGHT - LEFT) / frames.div_ceil(frames.div_ceil(COLUMNS)) as f64;
        let width = pitch.min(12.0);
        for (column, bar) in chart.columns(frames) {
            let x = LEFT + pitch * column as f64;
            // The shortest stall still shows, so that a smooth run is a line and not a blank.
            let height = (BOTTOM - y_of(bar.stall_ms)).max(1.5);
            let (y, frame, ms) = (BOTTOM - height, bar.frame, bar.stall_ms);
            let class = if ms >= threshold { "hitch" } else { "smooth" };
            let separator = if bar.cause.is_empty() { "" } else { ", " };
            writeln!(
                f,
                r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"><title>frame {frame}: {ms:.2} ms{separator}{}</title></rect>"#,
                Escaped(&bar.cause)
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_has_few_bars_and_keeps_its_worst_stall() {
        let bar = |frame| Bar {
            frame,
            stall_ms: if frame == 54_321 { 250.0 } else { 1.0 },
            cause: String::new(),
        };
        let chart = StallChart {
            title: String::new(),
            summary: String::new(),
            frames: 100_000,
            threshold_ms: 5.0,
            ceiling_ms: 0.0,
            bars: (1..=100_000).map(bar).collect(),
        };
        let svg = chart.inline();
        assert!(svg.matches("<rect").count() as u64 <= COLUMNS);
        assert_eq!(svg.matches("class=\"hitch\"").count(), 1);
        assert!(svg.contains("frame 54321: 250.00 ms") && svg.contains(">300 ms<"));
    }
}
