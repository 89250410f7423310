//! Charts as inline SVG.

use super::histogram::{Histogram, round_up, short};
use super::html;
use super::timeline::{Sample, Timeline};
use crate::summary::Value;

const LEFT: f64 = 48.0;
const RIGHT: f64 = 12.0;
const TOP: f64 = 20.0;
const MAX_TICKS: usize = 8;

/// The area inside a chart's axes, and the elements drawn so far.
struct Plot {
    width: f64,
    height: f64,
    elements: String,
}

impl Plot {
    fn new(width: f64, height: f64) -> Self {
        Self { width, height, elements: String::new() }
    }

    fn x(&self, share: f64) -> f64 {
        LEFT + share * self.width
    }

    fn y(&self, share: f64) -> f64 {
        TOP + (1.0 - share) * self.height
    }

    fn text(&mut self, x: f64, y: f64, anchor: &str, text: &str) {
        let text = html(text);
        self.elements +=
            &format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#);
    }

    fn grid_line(&mut self, share: f64, label: &str) {
        let (y, width) = (self.y(share), self.width);
        self.elements += &format!(r#"<path class="grid" d="M{LEFT} {y:.1}h{width}"/>"#);
        self.text(LEFT - 6.0, y + 4.0, "end", label);
    }

    fn tick(&mut self, share: f64, label: &str) {
        self.text(self.x(share), self.y(0.0) + 16.0, "middle", label);
    }

    fn figure(self, caption: &str) -> String {
        let (width, height) = (LEFT + self.width + 2.0 * RIGHT, TOP + self.height + 24.0);
        format!(
            "<figure><figcaption>{caption}</figcaption>\
             <svg role=\"img\" viewBox=\"0 0 {width} {height}\">{}</svg></figure>\n",
            self.elements
        )
    }
}

/// A bar per bin. Counts are on a logarithmic axis, so that the rare values show.
pub fn bars(histogram: &Histogram) -> String {
    let Histogram { column, unit, bins, rows_without_value } = histogram;
    let mut plot = Plot::new(400.0, 170.0);
    let decades = bins.iter().map(|bin| bin.count).max().unwrap_or(0).max(1).ilog10() + 1;
    // The axis starts under one, so that a single row has a bar.
    let height_of = |count: f64| (count.log10() + 0.3).max(0.0) / (f64::from(decades) + 0.3);
    for count in (0..=decades).map(|decade| 10f64.powi(decade as i32)) {
        plot.grid_line(height_of(count), &short(count));
    }
    let step = 1.0 / bins.len() as f64;
    for (index, bin) in bins.iter().enumerate() {
        let (middle, share) = ((index as f64 + 0.5) * step, height_of(bin.count as f64));
        let width = (0.85 * step * plot.width).min(60.0);
        plot.elements += &format!(
            r#"<rect x="{:.1}" y="{:.1}" width="{width:.1}" height="{:.1}"><title>{}: {} {unit}</title></rect>"#,
            plot.x(middle) - width / 2.0,
            plot.y(share),
            share * plot.height,
            html(&bin.range),
            Value::from(bin.count).readable(),
        );
        if index % bins.len().div_ceil(MAX_TICKS) == 0 {
            plot.tick(middle, &bin.tick);
        }
    }
    let absent = (*rows_without_value > 0)
        .then(|| format!("; {} have none", Value::from(*rows_without_value).readable()));
    plot.figure(&format!("{unit} by <b>{}</b>{}", html(column), absent.unwrap_or_default()))
}

/// A quantity between two samples.
pub type Measure = fn(&Sample, &Sample) -> f64;

/// One or two named measures over the run, on an axis that reaches at least `least_top`.
pub fn lines(
    timeline: &Timeline,
    caption: &str,
    series: &[(&str, Measure)],
    least_top: f64,
) -> String {
    let (mut plot, samples) = (Plot::new(900.0, 70.0), &timeline.samples);
    let intervals = || samples.iter().zip(&samples[1..]);
    let values =
        series.iter().flat_map(|(_, measure)| intervals().map(|(from, to)| measure(from, to)));
    let greatest = values.fold(0.0, f64::max);
    let top = if greatest <= 1.1 * least_top { least_top } else { round_up(greatest) };
    let seconds = samples[samples.len() - 1].seconds;
    [0.0, 0.5, 1.0].into_iter().for_each(|share| plot.grid_line(share, &short(share * top)));
    let step = round_up(seconds / MAX_TICKS as f64);
    for time in (0..).map(|tick| f64::from(tick) * step).take_while(|&time| time <= seconds) {
        plot.tick(time / seconds, &format!("{} s", short(time)));
    }
    for phase in &timeline.phases {
        let x = plot.x(phase.start.seconds / seconds);
        plot.elements += &format!(r#"<path class="phase" d="M{x:.1} 4V{}"/>"#, plot.y(0.0));
        if phase.seconds() > 0.07 * seconds {
            plot.text(x + 4.0, 13.0, "start", phase.name);
        }
    }
    let mut legend = String::new();
    for (index, (name, measure)) in series.iter().enumerate() {
        let steps = intervals().map(|(from, to)| {
            format!("V{:.1}H{:.1}", plot.y(measure(from, to) / top), plot.x(to.seconds / seconds))
        });
        let (path, base) = (steps.collect::<String>(), plot.y(0.0));
        plot.elements +=
            &format!(r#"<path class="series s{index}" d="M{LEFT} {base}{path}V{base}"/>"#);
        legend.extend(
            (series.len() > 1).then(|| format!(r#" <span class="s{index}">■ {name}</span>"#)),
        );
    }
    plot.figure(&format!("{caption}{legend}"))
}
