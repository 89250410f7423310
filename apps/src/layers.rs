//! The layers of a directed graph, by peeling off the vertices that no remaining edge leads to (Kahn).

use bytemuck::{Pod, Zeroable};
use kwalk_exec::{Degree, Edges, Job, MatrixVector, Result, Sum, Values, Vertex};

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(crate) struct Place {
    /// How many of the edges that lead here come from vertices that have no layer.
    waiting: u32,
    layer: u32,
}

impl Place {
    /// The most edges on a path that ends here, unless a cycle leads here.
    pub fn layer(self) -> Option<u32> {
        (self.waiting == 0).then_some(self.layer)
    }
}

/// Peels along `edges`, which are [`Edges::Out`] or [`Edges::In`].
pub(crate) fn layers(job: &Job, edges: Edges) -> Result<Values<Place>> {
    let entering = Degree(if edges == Edges::Out { Edges::In } else { Edges::Out });
    let mut places = job.map(entering, |_, degree| Place { waiting: degree as u32, layer: 0 })?;
    job.multiply(&mut Peel { edges, layer: 1 }, &mut places)?;
    Ok(places)
}

struct Peel {
    edges: Edges,
    layer: u32,
}

impl MatrixVector for Peel {
    type State = Place;
    type Signal = ();
    type Update = Sum<u32>;
    type Total = ();

    fn edges(&self) -> Edges {
        self.edges
    }

    #[inline]
    fn starts(&self, _: Vertex, place: &Place) -> bool {
        place.waiting == 0
    }

    #[inline]
    fn signal(&self, _: Vertex, _: &Place) {}

    #[inline]
    fn combine(&self, (): (), _: f64) -> Sum<u32> {
        Sum(1)
    }

    #[inline]
    fn is_settled(&self, place: &Place) -> bool {
        place.waiting == 0
    }

    #[inline]
    fn assign(&self, _: Vertex, place: &mut Place, Sum(peeled): Sum<u32>, (): &mut ()) -> bool {
        *place = Place { waiting: place.waiting - peeled, layer: self.layer };
        place.waiting == 0
    }

    fn end_round(&mut self, (): ()) -> bool {
        self.layer = self.layer.saturating_add(1);
        true
    }
}
