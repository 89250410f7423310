//! Places circles so that linked ones are near and none hides another.
//!
//! It is Fruchterman and Reingold's method from a fixed start, with a pull to the middle that keeps
//! the parts of a graph together.

const ROUNDS: u32 = 250;
const PULL_TO_MIDDLE: f64 = 0.35;
/// The least room between two circles, and between a circle and the border.
const GAP: f64 = 16.0;
const SIDE_MARGIN: f64 = 50.0;

pub type Point = [f64; 2];

/// The centres of circles with these `radii` in a frame of `size`. A link has a strength of up to 1.
pub fn arrange(radii: &[f64], links: &[([usize; 2], f64)], size: Point) -> Vec<Point> {
    let mut points = balanced(radii.len(), links, size[0] / size[1]);
    let margin = |radius: f64| [radius + SIDE_MARGIN, radius + GAP];
    let widest = margin(radii.iter().copied().fold(0.0, f64::max));
    for axis in 0..2 {
        let along = || points.iter().map(|point| point[axis]);
        let (least, most) = (along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max));
        // A few circles stay near each other, rather than going to the corners.
        let scale = ((size[axis] - 2.0 * widest[axis]) / (most - least)).min(110.0);
        for point in &mut points {
            point[axis] = size[axis] / 2.0 + (point[axis] - (least + most) / 2.0) * scale;
        }
    }
    for _ in 0..ROUNDS / 5 {
        for (first, second) in pairs(points.len()) {
            let (direction, distance) = heading(points[first], points[second]);
            let overlap = (radii[first] + radii[second] + GAP - distance).max(0.0);
            part(&mut points, [first, second], direction, overlap / 2.0);
        }
        for (point, margin) in points.iter_mut().zip(radii.iter().copied().map(margin)) {
            *point =
                [0, 1].map(|axis| point[axis].min(size[axis] - margin[axis]).max(margin[axis]));
        }
    }
    points
}

/// Where the forces cancel out, in units of a link's length.
fn balanced(count: usize, links: &[([usize; 2], f64)], aspect: f64) -> Vec<Point> {
    let on_spiral = |place: usize| {
        let (distance, angle) = ((place as f64 + 0.5).sqrt(), place as f64 * 2.4);
        [distance * angle.cos(), distance * angle.sin()]
    };
    let mut points = Vec::from_iter((0..count).map(on_spiral));
    let mut degrees = vec![0.0; count];
    links.iter().flat_map(|link| link.0).for_each(|end| degrees[end] += 1.0);
    for round in 0..ROUNDS {
        let pull = |&[x, y]: &Point| [-x * PULL_TO_MIDDLE / aspect, -y * PULL_TO_MIDDLE * aspect];
        let mut forces = Vec::from_iter(points.iter().map(pull));
        for (first, second) in pairs(count) {
            let (direction, distance) = heading(points[first], points[second]);
            part(&mut forces, [first, second], direction, 1.0 / distance);
        }
        for &(ends, strength) in links {
            let (direction, distance) = heading(points[ends[0]], points[ends[1]]);
            // Links between hubs are slack, or else a dense core would shrink to a knot.
            let slack = f64::min(degrees[ends[0]], degrees[ends[1]]);
            part(&mut forces, ends, direction, -strength / slack * distance * distance);
        }
        let longest_step = 2.0 * (1.0 - f64::from(round) / f64::from(ROUNDS)).powi(2);
        for (point, force) in points.iter_mut().zip(forces) {
            let (direction, strength) = heading([0.0; 2], force);
            *point = step(*point, direction, strength.min(longest_step));
        }
    }
    points
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|second| (0..second).map(move |first| (first, second)))
}

/// The direction from one point to another, and their distance, which is never zero.
pub fn heading(from: Point, to: Point) -> (Point, f64) {
    let [x, y] = [to[0] - from[0], to[1] - from[1]];
    let distance = (x * x + y * y).sqrt();
    if distance < 1e-6 { ([1.0, 0.0], 1e-6) } else { ([x / distance, y / distance], distance) }
}

pub fn step(from: Point, direction: Point, length: f64) -> Point {
    [from[0] + direction[0] * length, from[1] + direction[1] * length]
}

/// Moves two points apart, each by `length`.
fn part(points: &mut [Point], [first, second]: [usize; 2], direction: Point, length: f64) {
    points[first] = step(points[first], direction, -length);
    points[second] = step(points[second], direction, length);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn circles_stay_apart_and_in_the_frame() {
        for count in [1, 2, 30, 100] {
            let all = Vec::from_iter(pairs(count).map(|(first, second)| ([first, second], 1.0)));
            let star = Vec::from_iter((1..count).map(|leaf| ([0, leaf], 1.0)));
            let radius = if count > 30 { 7.0 } else { 36.0 };
            for links in [&all[..], &star, &[]] {
                let points = arrange(&vec![radius; count], links, [900.0, 540.0]);
                for &[x, y] in &points {
                    assert!((radius..=900.0 - radius).contains(&x), "{count}: {x}");
                    assert!((radius..=540.0 - radius).contains(&y), "{count}: {y}");
                }
                for (first, second) in pairs(count) {
                    assert!(heading(points[first], points[second]).1 >= 2.0 * radius, "{count}");
                }
            }
        }
    }
}
