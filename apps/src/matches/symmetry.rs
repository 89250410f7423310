//! A pattern's automorphisms, as a chain of stabilisers, so that they need never be listed.
//!
//! Every automorphism is one choice from each link of the chain. A choice is found by refining a
//! pair of colourings, and guessing only where that leaves vertices alike.

use super::Pattern;
use super::pattern::{Mask, mask_of, members};

/// Where each vertex goes.
type Permutation = [u8; Pattern::MAX_VERTICES];

/// Cells of vertices, each with the cell that it must go to.
type Cells = Vec<[Mask; 2]>;

pub(super) struct Chain(Vec<Link>);

/// The automorphisms that fix the vertices of all earlier links: one for each place that they can
/// take `vertex` to, besides its own.
struct Link {
    vertex: usize,
    moves: Vec<Permutation>,
}

impl Chain {
    /// The chain that fixes the vertices in `order`.
    pub fn new(pattern: &Pattern, order: &[usize]) -> Self {
        let alike = |vertex: usize| {
            let same = |&other: &usize| pattern.labels[other] == pattern.labels[vertex];
            [mask_of(members(pattern.all()).filter(same)); 2]
        };
        let mut cells: Cells = members(pattern.all()).map(alike).collect();
        cells.sort_unstable();
        cells.dedup();
        let link = |&vertex: &usize| {
            refine(pattern, &mut cells);
            let cell = cells.iter().find(|cell| cell[0] >> vertex & 1 == 1);
            let moves = members(cell.map_or(0, |cell| cell[1]) & !(1 << vertex))
                .filter_map(|image| match pattern.are_twins(vertex, image) {
                    true => Some(swap(vertex, image)),
                    false => complete(pattern, pinned(&cells, vertex, image)),
                })
                .collect();
            cells = pinned(&cells, vertex, vertex);
            Link { vertex, moves }
        };
        Self(order.iter().map(link).collect())
    }

    /// How many automorphisms there are. Even 32! fits.
    pub fn automorphisms(&self) -> u128 {
        self.0.iter().map(|link| link.moves.len() as u128 + 1).product()
    }

    /// The later vertices that the one at `place` in the order can go to.
    pub fn orbit(&self, place: usize) -> Mask {
        let Link { vertex, moves } = &self.0[place];
        mask_of(moves.iter().map(|moved| moved[*vertex].into()))
    }

    /// Turns an embedding into the least one of its subgraph, comparing in the chain's order.
    pub fn minimize(&self, images: &mut [u64]) {
        for Link { vertex, moves } in &self.0 {
            let image = |moved: &&Permutation| images[usize::from(moved[*vertex])];
            if let Some(best) =
                moves.iter().min_by_key(image).filter(|best| image(best) < images[*vertex])
            {
                let mut before = [0; Pattern::MAX_VERTICES];
                before[..images.len()].copy_from_slice(images);
                images.iter_mut().zip(best).for_each(|(image, &to)| *image = before[to as usize]);
            }
        }
    }
}

fn swap(first: usize, second: usize) -> Permutation {
    let mut swapped = std::array::from_fn(|vertex| vertex as u8);
    <[u8]>::swap(&mut swapped, first, second);
    swapped
}

/// `cells`, with `vertex` bound to go to `image`.
fn pinned(cells: &Cells, vertex: usize, image: usize) -> Cells {
    let rest = cells.iter().map(|&[from, to]| [from & !(1 << vertex), to & !(1 << image)]);
    rest.filter(|&cell| cell != [0, 0]).chain([[1 << vertex, 1 << image]]).collect()
}

/// Splits cells until all in one have equally many neighbours in each. False if the sides differ.
fn refine(pattern: &Pattern, cells: &mut Cells) -> bool {
    loop {
        let profiles = |side: usize, cell: Mask| {
            let profile = |vertex: usize| {
                let shared = |other: &[Mask; 2]| pattern.neighbors[vertex] & other[side];
                (cells.iter().map(|other| shared(other).count_ones()).collect(), vertex)
            };
            let mut profiles: Vec<(Vec<u32>, usize)> = members(cell).map(profile).collect();
            profiles.sort_unstable();
            profiles
        };
        let mut finer = Cells::new();
        for &[from, to] in cells.iter() {
            let pairs: Vec<_> = profiles(0, from).into_iter().zip(profiles(1, to)).collect();
            if pairs.iter().any(|(from, to)| from.0 != to.0) {
                return false;
            }
            finer.extend(pairs.chunk_by(|left, right| left.0.0 == right.0.0).map(|alike| {
                let (from, to) = (alike.iter().map(|it| it.0.1), alike.iter().map(|it| it.1.1));
                [mask_of(from), mask_of(to)]
            }));
        }
        if std::mem::replace(cells, finer).len() == cells.len() {
            return true;
        }
    }
}

/// Some automorphism that takes each cell where it must go.
fn complete(pattern: &Pattern, mut cells: Cells) -> Option<Permutation> {
    if !refine(pattern, &mut cells) {
        return None;
    }
    // Twins can go to their images in any order, so there is nothing to guess among them.
    let all_twins = |cell: Mask| {
        members(cell).all(|other| pattern.are_twins(cell.trailing_zeros() as usize, other))
    };
    let open = cells.iter().filter(|cell| !cell.iter().copied().all(all_twins));
    let Some(&[from, to]) = open.min_by_key(|cell| cell[0].count_ones()) else {
        let mut moved = [0; Pattern::MAX_VERTICES];
        let pairs = cells.iter().flat_map(|&[from, to]| members(from).zip(members(to)));
        pairs.for_each(|(vertex, image)| moved[vertex] = image as u8);
        return Some(moved);
    };
    let is_first_twin =
        |&image: &usize| members(to).find(|&other| pattern.are_twins(other, image)) == Some(image);
    let guess = |image| complete(pattern, pinned(&cells, from.trailing_zeros() as usize, image));
    members(to).filter(is_first_twin).find_map(guess)
}
