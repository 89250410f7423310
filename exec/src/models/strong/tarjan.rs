//! Tarjan's search for strong components, on lists in memory and without recursion.

use super::PURPOSE;
use kwalk_buffer::{Budget, Buffer, Result, Runtime};

const UNSEEN: u32 = 0;
/// It is in a component, and so lowers no other vertex's link.
const DONE: u32 = u32::MAX;

pub(super) struct Tarjan {
    /// For each vertex, one more than the lowest place in `open` that it is known to reach.
    links: Buffer<u32>,
    /// The vertices that have been seen and are in no component yet.
    open: Buffer<u32>,
    /// The way to the current vertex: each one's place in `open`, and its next arc.
    path: Buffer<[u32; 2]>,
}

impl Tarjan {
    pub const VERTEX_BYTES: usize = 16;

    pub fn new(budget: &Budget, vertices: usize) -> Result<Self> {
        Ok(Self {
            links: Buffer::with_capacity(budget, vertices, PURPOSE)?,
            open: Buffer::with_capacity(budget, vertices, PURPOSE)?,
            path: Buffer::with_capacity(budget, vertices, PURPOSE)?,
        })
    }

    /// Shows `visit` the members of each component that the first `roots` vertices reach.
    pub fn search(
        &mut self,
        runtime: &Runtime,
        (bounds, arcs): (&[u32], &[u32]),
        roots: u32,
        mut visit: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let Self { links, open, path } = self;
        links.clear();
        links.resize(bounds.len() - 1, UNSEEN);
        let (links, mut steps) = (&mut **links, 0u32);
        for root in 0..roots {
            let mut next = Some(root).filter(|&root| links[root as usize] == UNSEEN);
            while let Some([place, arc]) = match next.take() {
                Some(vertex) => {
                    open.push(vertex);
                    links[vertex as usize] = open.len() as u32;
                    Some([open.len() as u32 - 1, bounds[vertex as usize]])
                }
                None => path.last().copied().inspect(|_| path.truncate(path.len() - 1)),
            } {
                steps = steps.wrapping_add(1);
                if steps.is_multiple_of(1 << 20) {
                    runtime.check_cancelled()?;
                }
                let vertex = open[place as usize] as usize;
                let mut link = links[vertex];
                let unseen =
                    arcs[arc as usize..bounds[vertex + 1] as usize].iter().position(|&it| {
                        let other = links[it as usize];
                        link = if other == UNSEEN { link } else { link.min(other) };
                        other == UNSEEN
                    });
                links[vertex] = link;
                if let Some(skipped) = unseen {
                    // On the way back this arc is looked at again, for what its target reaches.
                    path.push([place, arc + skipped as u32]);
                    next = Some(arcs[arc as usize + skipped]);
                } else if link == place + 1 {
                    let members = &open[place as usize..];
                    members.iter().for_each(|&member| links[member as usize] = DONE);
                    visit(members)?;
                    open.truncate(place as usize);
                }
            }
        }
        Ok(())
    }
}
