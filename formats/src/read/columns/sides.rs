//! Whether the two ends of the edges are two kinds of thing, and which of those a list of vertices has.

use super::names::{Meaning, Name, is_in};
use super::table::{Table, position_of};
use crate::read::TableLayout;

const PEOPLE: &str =
    "user customer person member author actor viewer reader reviewer buyer shopper student patient";
/// What people rate, buy, write or have.
const THINGS: &str = "movie film item product sku asin paper article book isbn song track album game video course \
    business restaurant recipe tag disease drug";
/// No two of these are ever one kind.
const BIOLOGY: &str = "gene disease drug";

/// What says on which side each of some vertices is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Side {
    /// The column at this place has the sides' names.
    Column(usize),
    /// They are all on the side with this name.
    Named(String),
}

/// The id space in Neo4j's `:START_ID(Person)`.
fn id_space(name: &str) -> Option<&str> {
    let (before, space) = name.strip_suffix(')')?.split_once('(')?;
    before.to_lowercase().ends_with("id").then_some(space).filter(|_| before.contains(':'))
}

fn are_two_kinds(names: [&str; 2]) -> bool {
    let [one, other] = names.map(|name| Name::new(name).without("").words.concat());
    let are_in = |first, second| is_in(first, &one) && is_in(second, &other);
    are_in(PEOPLE, THINGS) || are_in(THINGS, PEOPLE) || are_in(BIOLOGY, BIOLOGY) && one != other
}

impl TableLayout {
    /// The names of the two sides, if the graph is to have two. Unless that is `wanted` or not, the names decide.
    pub fn sides(&self, wanted: Option<bool>) -> Option<[String; 2]> {
        let names = [self.source, self.destination].map(|end| &*self.names[end]);
        if let [Some(one), Some(other)] = names.map(id_space)
            && one != other
            && wanted != Some(false)
        {
            return Some([one, other].map(|space| space.replace(':', "_")));
        }
        let are_named = !names.contains(&"") && names[0] != names[1];
        wanted
            .unwrap_or(are_two_kinds(names))
            .then(|| if are_named { names } else { ["src", "dst"] }.map(|it| it.replace(':', "_")))
    }
}

impl Table<'_> {
    /// Whether a wide table starts as `user_id,movie_id,rating,timestamp` does, and has no other ids.
    pub fn starts_with_two_kinds(&self) -> bool {
        let [first, second, rest @ ..] = &self.preview.names[..] else { return false };
        let could_be_end = |(name, column): (&String, usize)| {
            matches!(self.meaning(column), Meaning::Vertex | Meaning::RowKey)
                || [first, second].iter().any(|end| are_two_kinds([end, name]))
        };
        rest.len() > 1 && are_two_kinds([first, second]) && !rest.iter().zip(2..).any(could_be_end)
    }

    /// For a list of vertices with these `ids`. Without either a name or a column, they must be written `side:id`.
    pub fn side(&self, sides: &[String; 2], ids: usize) -> Option<Side> {
        let name = &self.preview.names[ids];
        let stem = |name: &str| Name::new(id_space(name).unwrap_or(name)).without("");
        let mut named = sides.iter().filter(|side| !name.is_empty() && stem(side) == stem(name));
        let named = named.next().filter(|_| named.next().is_none()).cloned();
        position_of("side", &self.preview.names).map(Side::Column).or(named.map(Side::Named))
    }
}
