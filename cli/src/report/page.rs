//! The report's HTML: one file with no script, which loads nothing.

use super::chart::{self, Measure};
use super::sketch::Sketch;
use super::timeline::{Phase, Sample, Timeline};
use super::{Histogram, drawing, html};
use crate::summary::{Summary, Value, label};
use crate::top::Top;
use kwalk::unstable::Bytes;
use std::io::{self, Write};

const MIB: f64 = (1 << 20) as f64;

/// Everything on the page.
pub struct Page<'a> {
    pub command: &'a str,
    pub graph_name: &'a str,
    pub summary: &'a Summary,
    pub threads: usize,
    pub result: Option<Histogram>,
    pub top: Option<Top>,
    pub degrees: Vec<Histogram>,
    pub sketch: Sketch,
    pub timeline: Timeline,
}

fn write_table<Row: IntoIterator<Item: AsRef<str>>>(
    out: &mut dyn Write,
    header: impl IntoIterator<Item: AsRef<str>>,
    rows: impl Iterator<Item = Row>,
) -> io::Result<()> {
    write!(out, "<div class=\"scroll\"><table><tr>")?;
    header.into_iter().try_for_each(|name| write!(out, "<th>{}</th>", html(name.as_ref())))?;
    for row in rows {
        write!(out, "</tr>\n<tr>")?;
        row.into_iter().try_for_each(|cell| write!(out, "<td>{}</td>", html(cell.as_ref())))?;
    }
    writeln!(out, "</tr></table></div>")
}

/// The growth of `total` between two samples, in MiB per second.
fn rate(from: &Sample, to: &Sample, total: fn(&Sample) -> u64) -> f64 {
    total(to).saturating_sub(total(from)) as f64 / MIB / (to.seconds - from.seconds)
}

impl Page<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (command, graph, style) =
            (self.command, html(self.graph_name), include_str!("style.css"));
        writeln!(
            out,
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>kwalk {command} {graph}</title>\n<style>\n{style}</style></head><body>\n\
             <h1>kwalk {command} <span>{graph}</span></h1>"
        )?;
        let costs = self.summary.cost_facts();
        let costs = Vec::from_iter(costs.iter().map(|(key, value)| (*key, value)));
        for facts in [self.summary.findings().collect(), costs] {
            write!(out, "<dl>")?;
            for (key, value) in facts {
                write!(
                    out,
                    "<div><dt>{}</dt><dd>{}</dd></div>",
                    label(key),
                    html(&value.readable())
                )?;
            }
            writeln!(out, "</dl>")?;
        }
        if !self.sketch.dots.is_empty() {
            writeln!(out, "<h2>Graph</h2>\n{}", drawing::figure(&self.sketch))?;
        }
        self.write_result(out)?;
        let degrees: String = self.degrees.iter().map(chart::bars).collect();
        writeln!(out, "<h2>Degrees</h2><div class=\"columns\">\n{degrees}</div>")?;
        self.write_options(out)?;
        writeln!(out, "<details><summary><h2>Timeline</h2></summary>")?;
        self.write_timeline(out)?;
        writeln!(out, "</details></body></html>")
    }

    fn write_options(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<h2>Options</h2>")?;
        let row = |(name, value): &(String, Value)| match value {
            // In full, since the last digit of a threshold counts.
            Value::Real(number) => [label(name), format!("{number:?}")],
            _ => [label(name), value.readable()],
        };
        write_table(out, ["option", "value"], self.summary.options.iter().map(row))
    }

    fn write_result(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.result.is_none() && self.top.is_none() {
            return Ok(());
        }
        let bars = self.result.as_ref().map(chart::bars).unwrap_or_default();
        writeln!(out, "<h2>Result</h2><div class=\"columns\">\n{bars}")?;
        if let Some(top) = &self.top {
            write_table(
                out,
                &top.columns,
                top.rows.iter().map(|row| row.iter().map(Value::readable)),
            )?;
        }
        writeln!(out, "</div>")
    }

    fn phase_row(&self, phase: &Phase) -> [String; 7] {
        let size = |total: fn(&Sample) -> u64| Bytes(phase.growth(total)).to_string();
        [
            phase.name.into(),
            format!("{:.3} s", phase.seconds()),
            format!("{:.1} of {}", phase.busy_processors(), self.threads),
            size(|at| at.used.disk_read_bytes),
            size(|at| at.used.disk_written_bytes),
            size(|at| at.sent_bytes),
            phase.bound(self.threads).into(),
        ]
    }

    fn write_timeline(&self, out: &mut dyn Write) -> io::Result<()> {
        let header = ["phase", "time", "threads busy", "read", "written", "sent", "bound by"];
        write_table(out, header, self.timeline.phases.iter().map(|phase| self.phase_row(phase)))?;
        let busy: Measure = |from, to| {
            (to.used.processor_seconds - from.used.processor_seconds) / (to.seconds - from.seconds)
        };
        let read: Measure = |from, to| rate(from, to, |at| at.used.disk_read_bytes);
        let written: Measure = |from, to| rate(from, to, |at| at.used.disk_written_bytes);
        let sent: Measure = |from, to| rate(from, to, |at| at.sent_bytes);
        let resident: Measure = |_, to| to.resident_bytes as f64 / MIB;
        let mut draw = |caption, series: &[(&str, Measure)], least_top| {
            out.write_all(chart::lines(&self.timeline, caption, series, least_top).as_bytes())
        };
        draw("<b>CPU</b>, threads busy", &[("busy", busy)], self.threads as f64)?;
        draw("<b>Disk</b>, MiB/s", &[("read", read), ("written", written)], 1.0)?;
        draw("<b>Network</b>, MiB/s sent to other ranks", &[("sent", sent)], 1.0)?;
        draw("<b>Memory</b>, MiB resident", &[("resident", resident)], 1.0)
    }
}
