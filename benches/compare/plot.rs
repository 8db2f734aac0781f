//! The plot of time and memory against the number of patterns, as SVG with logarithmic axes.

use crate::race::{Finish, Outcome};
use crate::tool::Kind;

const PANEL_WIDTH: f64 = 350.0;
const PANEL_HEIGHT: f64 = 260.0;
const TOP: f64 = 92.0;

pub struct Curve {
    pub kind: Kind,
    pub label: String,
    /// By rising number of patterns.
    pub points: Vec<(usize, Outcome)>,
}

struct Panel {
    left: f64,
    title: &'static str,
    value: fn(Finish) -> Option<f64>,
    /// Where to mark a run that was cut off after so many seconds.
    cut_off: fn(f64) -> Option<f64>,
    label: fn(i32) -> String,
}

pub fn svg(title: &str, curves: &[Curve]) -> String {
    let time = Panel {
        left: 64.0,
        title: "Time, list loading included",
        value: |finish| Some(finish.time.as_secs_f64()),
        cut_off: Some,
        label: |power| scaled(power + 6, &[" µs", " ms", " s"]),
    };
    let memory = Panel {
        left: 504.0,
        title: "Peak anonymous memory",
        value: |finish| finish.peak_bytes.map(|bytes| bytes.max(100_000) as f64),
        cut_off: |_| None,
        label: |power| scaled(power, &[" B", " kB", " MB", " GB"]),
    };
    let mut parts = vec![
        concat!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 880 424" "#,
            r#"width="880" height="424" font-family="sans-serif" font-size="12">"#
        )
        .to_owned(),
        r#"<rect width="880" height="424" fill="white"/>"#.to_owned(),
        text(16.0, 26.0, r#"font-size="16" font-weight="bold""#, title),
        text(
            16.0,
            414.0,
            "",
            "Lower is better. ▲ stopped unfinished at that time. \
             A line ends where its tool was stopped or failed.",
        ),
    ];
    for (place, curve) in curves.iter().enumerate() {
        let x = 16.0 + 160.0 * place as f64;
        parts.push(format!(r#"<path d="M{x} 48h22" {}/>"#, stroke(curve.kind)));
        parts.push(text(x + 28.0, 52.0, "", &curve.label));
    }
    parts.extend([time, memory].iter().flat_map(|panel| panel.draw(curves)));
    parts.join("\n") + "\n</svg>\n"
}

impl Panel {
    fn height_of(&self, outcome: Outcome) -> Option<f64> {
        match outcome {
            Outcome::Finished(finish) => (self.value)(finish),
            Outcome::CutOff(wait) => (self.cut_off)(wait.as_secs_f64()),
            Outcome::Failed | Outcome::Skipped => None,
        }
        .map(f64::log10)
    }

    fn draw(&self, curves: &[Curve]) -> Vec<String> {
        let points = || curves.iter().flat_map(|curve| &curve.points);
        let heights = || points().filter_map(|&(_, outcome)| self.height_of(outcome));
        let Some(low) = heights().reduce(f64::min).map(f64::floor) else {
            return Vec::new();
        };
        let high = heights().fold(low + 1.0, f64::max).ceil();
        let decades = points()
            .map(|&(count, _)| (count as f64).log10())
            .fold(1.0, f64::max)
            .ceil();
        let x = |power: f64| self.left + PANEL_WIDTH * power / decades;
        let y = |power: f64| TOP + PANEL_HEIGHT * (high - power) / (high - low);

        let (bottom, centred) = (y(low), r#"text-anchor="middle""#);
        let mut parts = vec![
            text(
                self.left,
                TOP - 12.0,
                r#"font-size="13" font-weight="bold""#,
                self.title,
            ),
            text(x(decades / 2.0), bottom + 36.0, centred, "Patterns"),
        ];
        for power in low as i32..=high as i32 {
            let y = y(power.into());
            parts.push(format!(
                r#"<path d="M{} {y:.1}h{PANEL_WIDTH}" stroke="gainsboro"/>"#,
                self.left
            ));
            parts.push(text(
                self.left - 8.0,
                y + 4.0,
                r#"text-anchor="end""#,
                &(self.label)(power),
            ));
        }
        for power in 0..=decades as i32 {
            parts.push(text(
                x(power.into()),
                bottom + 18.0,
                centred,
                &scaled(power, &["", "k", "M"]),
            ));
        }
        // Backwards, so that rollgrep is drawn on top.
        for curve in curves.iter().rev() {
            let (mut line, colour) = (Vec::new(), colour(curve.kind));
            for &(count, outcome) in &curve.points {
                let Some(height) = self.height_of(outcome) else {
                    continue;
                };
                let (x, y) = (x((count as f64).log10()), y(height));
                line.push(format!("{x:.1},{y:.1}"));
                parts.push(match outcome {
                    Outcome::CutOff(_) => {
                        format!(r#"<path d="M{x:.1} {y:.1}m0 -8l6 12h-12z" fill="{colour}"/>"#)
                    }
                    _ => format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#),
                });
            }
            parts.push(format!(
                r#"<polyline points="{}" fill="none" {}/>"#,
                line.join(" "),
                stroke(curve.kind)
            ));
        }
        parts
    }
}

/// A power of ten in the largest unit that fits, each unit being a thousand of the one before.
fn scaled(power: i32, units: &[&str]) -> String {
    let unit = (power / 3).clamp(0, units.len() as i32 - 1);
    format!("{}{}", 10f64.powi(power - 3 * unit), units[unit as usize])
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{content}</text>"#)
}

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
fn colour(kind: Kind) -> &'static str {
    match kind {
        Kind::Rollgrep => "#d55e00",
        Kind::Grep => "#555555",
        Kind::Ripgrep => "#0072b2",
        Kind::Ugrep => "#009e73",
    }
}

fn stroke(kind: Kind) -> String {
    format!(
        r#"stroke="{}" stroke-width="{}""#,
        colour(kind),
        if kind == Kind::Rollgrep { 3.0 } else { 1.5 }
    )
}
