//! The options that make a view of the graph.

use super::choice;
use clap::Args;
use kwalk::Direction;

const DIRECTIONS: &[(&str, Direction)] =
    &[("out", Direction::Out), ("in", Direction::In), ("both", Direction::Both)];

#[derive(Args, Default)]
#[command(next_help_heading = "Views")]
pub struct View {
    /// Only the edges that pass this SQL condition; src.x and dst.x are the ends' columns
    #[arg(id = "where", long, value_name = "EXPR", allow_hyphen_values = true)]
    pub where_edge: Vec<String>,
    /// Only the vertices that pass this SQL condition, and the edges among them
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub where_vertex: Vec<String>,
    /// What $NAME stands for in a condition; repeat a name for a list
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parameter)]
    pub parameters: Vec<(String, String)>,
    /// Take this column of the edges as their weight
    #[arg(long, value_name = "NAME")]
    pub weight: Option<String>,
    /// Go along the edges, against them, or either way [default: out]
    #[arg(long, value_name = "WAY", value_parser = choice(DIRECTIONS))]
    pub direction: Option<Direction>,
}

fn parameter(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim_start_matches('$').to_owned(), value.to_owned()))
}
