//! A service that answers look-ups, takes writes and keeps a PageRank column fresh, all at once.
//!
//! `service STORE` reads requests from standard input, one to a line: `get ID`, `link ID ID` or `drop ID`.

use kwalk::{Direction, ErrorKind, Graph, Options, PageRankOptions, Result, Update};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// The reply to one request.
pub fn answer(graph: &Graph, request: &str) -> Result<String> {
    let update = match Vec::from_iter(request.split_whitespace())[..] {
        ["get", id] => {
            let reader = graph.reader()?;
            let neighbors = reader.neighbors(id, Direction::Out)?;
            let names = Vec::from_iter(neighbors.iter().map(ToString::to_string)).join(" ");
            return Ok(format!("rank {}, links to {names}", reader.value("rank", id)?));
        }
        ["link", source, target] => Update::new().add_edges([(source, target)]),
        ["drop", id] => Update::new().remove_vertices([id]),
        _ => return Ok("say get ID, link ID ID or drop ID".into()),
    };
    graph.update(update).map(|_| "done".into())
}

/// Ranks the latest version. Requests go on meanwhile.
pub fn refresh_ranks(graph: &Graph) -> Result<()> {
    let ranks = graph.pagerank(&PageRankOptions::new())?.ranks;
    match graph.update(Update::new().save_column("rank", &ranks)) {
        // A vertex was dropped meanwhile. The next round will do.
        Err(error) if error.kind() == ErrorKind::Conflict => Ok(()),
        outcome => outcome.map(drop),
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let store = std::env::args_os().nth(1).ok_or("usage: service STORE")?;
    let graph = &Graph::open(store, &Options::new().memory(256 << 20))?;
    refresh_ranks(graph)?;
    let (serving, has_ended) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while has_ended.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                refresh_ranks(graph).unwrap_or_else(|error| eprintln!("no new ranks: {error}"));
            }
        });
        // A server would do this on each of its threads.
        for request in std::io::stdin().lines().map_while(Result::ok) {
            println!("{}", answer(graph, &request).unwrap_or_else(|error| error.to_string()));
        }
        drop(serving);
    });
    Ok(())
}
