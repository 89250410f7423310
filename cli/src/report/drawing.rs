//! A sketch of the graph as inline SVG.

use super::html;
use super::layout::{Point, arrange, heading, step};
use super::sketch::{Dot, Link, Sketch, shortened};
use crate::summary::Value;

const WIDTH: f64 = 900.0;
const MAX_LABEL_LETTERS: usize = 18;
/// The room that a label's letter and its line take.
const LETTER: Point = [7.0, 13.0];

/// The figure, in which a dot's name and a link's ends show under the pointer.
pub fn figure(Sketch { caption, dots, links }: &Sketch) -> String {
    let largest = dots.iter().filter_map(|dot| dot.size).max().unwrap_or(1);
    let radius = |dot: &Dot| match dot.size {
        Some(size) => (36.0 * (size as f64 / largest as f64).sqrt()).max(4.0),
        None if dot.is_leader && dot.group.is_none() => 8.0,
        None => 6.0,
    };
    let radii = Vec::from_iter(dots.iter().map(radius));
    let heaviest = links.iter().map(|link| link.edges).max().unwrap_or(1);
    let strength = |link: &Link| (link.edges as f64 / heaviest as f64).sqrt();
    let springs = Vec::from_iter(links.iter().map(|link| (link.ends, strength(link))));
    let height = (120.0 + 14.0 * dots.len() as f64).min(540.0);
    let points = arrange(&radii, &springs, [WIDTH, height]);

    let mut elements = String::new();
    for link in links {
        let path = line(link, link.ends.map(|end| (points[end], radii[end])));
        let [from, to] = link.ends.map(|end| html(&shortened(&dots[end].name, 40)));
        let sign = if link.is_directed { "→" } else { "–" };
        let (width, edges) = match dots[0].size {
            Some(_) => (0.5 + 4.5 * strength(link), format!(": {}", counted(link.edges, "edges"))),
            None => (1.2, String::new()),
        };
        elements += &format!(
            r#"<path d="{path}" stroke-width="{width:.1}"><title>{from} {sign} {to}{edges}</title></path>"#
        );
    }
    for ((dot, &point), &radius) in dots.iter().zip(&points).zip(&radii) {
        elements += &circle(dot, point, radius);
    }
    elements += &labels(dots, &points, &radii);
    format!(
        "<figure><figcaption>{}</figcaption><div class=\"scroll\">\
         <svg class=\"drawing\" role=\"img\" viewBox=\"0 0 {WIDTH} {height}\">{elements}</svg></div></figure>",
        html(caption)
    )
}

fn counted(count: u64, unit: &str) -> String {
    format!("{} {unit}", Value::from(count).readable())
}

/// A path from the rim of one circle to that of another, with any arrowhead.
fn line(link: &Link, [(from, from_radius), (to, to_radius)]: [(Point, f64); 2]) -> String {
    let (direction, _) = heading(from, to);
    let (start, tip) = (step(from, direction, from_radius), step(to, direction, -to_radius - 1.0));
    let at = |[x, y]: Point| format!("{x:.1} {y:.1}");
    let mut path = format!("M{}L{}", at(start), at(tip));
    if link.is_directed {
        let (base, across) = (step(tip, direction, -7.0), [-direction[1], direction[0]]);
        let [left, right] = [2.5, -2.5].map(|side| at(step(base, across, side)));
        path += &format!("M{}L{left}L{right}z", at(tip));
    }
    path
}

fn circle(dot: &Dot, [x, y]: Point, radius: f64) -> String {
    let fill = match dot.group {
        // Steps of the golden angle keep the hues far apart.
        Some(group) => format!(r#" style="fill:hsl({} 60% 55%)""#, (215 + group * 137) % 360),
        None if dot.is_leader => String::new(),
        None => r#" class="plain""#.into(),
    };
    let size = dot.size.map(|size| format!(": {}", counted(size, "vertices"))).unwrap_or_default();
    let name = html(&dot.name);
    format!(
        r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}"{fill}><title>{name}{size}</title></circle>"#
    )
}

/// Each dot's name, in, under or over it, unless it would cover an earlier name or another dot.
fn labels(dots: &[Dot], points: &[Point], radii: &[f64]) -> String {
    // Each box is a centre and half of a size.
    let mut taken = Vec::from_iter(points.iter().zip(radii).map(|(&at, &half)| (at, [half; 2])));
    let mut elements = String::new();
    for ((dot, &[x, y]), radius) in dots.iter().zip(points).zip(radii) {
        let text = shortened(&dot.name, MAX_LABEL_LETTERS);
        let half = [text.chars().count() as f64 * LETTER[0] / 2.0, LETTER[1] / 2.0];
        let (x, rise) = (x.clamp(half[0], WIDTH - half[0]), radius + half[1] + 1.0);
        let is_free = |at: &Point| {
            taken.iter().all(|(other, other_half)| {
                (0..2).any(|axis| (at[axis] - other[axis]).abs() >= half[axis] + other_half[axis])
            })
        };
        let inside = (half[0].max(half[1]) < *radius).then_some([x, y]);
        if let Some([x, y]) = inside.or([[x, y + rise], [x, y - rise]].into_iter().find(is_free)) {
            taken.push(([x, y], half));
            let (y, text) = (y + 4.0, html(&text));
            elements +=
                &format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="middle">{text}</text>"#);
        }
    }
    elements
}
