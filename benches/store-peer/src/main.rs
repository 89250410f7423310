//! Times look-ups in redb and commits to SQLite. Each keeps both arcs of every edge as the keys of one table.

#[path = "../../runners/src/bin/bench-serve/workload.rs"]
mod workload;

use redb::{ReadableDatabase, TableDefinition};
use rusqlite::Connection;
use std::io::{BufReader, Read};
use std::path::Path;
use workload::{Change, IDS, PROBES, Result, words};

const USAGE: &str = "usage: store-peer redb FILE load | redb FILE look-ups FOLDER THREADS
       store-peer sqlite FILE load | sqlite FILE commits FOLDER KIND FIRST COUNT";
const ARCS: TableDefinition<(u64, u64), ()> = TableDefinition::new("arcs");
const CACHE_BYTES: usize = 4 << 30;

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["redb", file, "load"] => load_redb(file),
        ["redb", file, "look-ups", folder, threads] => {
            look_ups(file, &words(&Path::new(folder).join(PROBES))?, threads.parse()?)
        }
        ["sqlite", file, "load"] => load_sqlite(file),
        ["sqlite", file, "commits", folder, kind, first, count] => {
            let (first, count) = (first.parse::<u64>()?, count.parse::<u64>()?);
            let (ids, mut database) =
                (words(&Path::new(folder).join(IDS))?, Some(open_sqlite(file)?));
            workload::time_commits((kind, first..first + count), &ids, |change| {
                match database.as_mut().zip(change) {
                    Some((database, change)) => commit(database, change),
                    None => {
                        drop(database.take());
                        Ok(0)
                    }
                }
            })
        }
        _ => Err(USAGE.into()),
    }
}

/// Those on standard input, as pairs of 64-bit words.
fn arcs() -> impl Iterator<Item = (u64, u64)> {
    let mut input = BufReader::new(std::io::stdin().lock());
    std::iter::from_fn(move || {
        let mut ends = [[0; 8]; 2];
        input.read_exact(ends.as_flattened_mut()).ok().map(|()| ends.map(u64::from_le_bytes).into())
    })
}

fn load_redb(file: &str) -> Result<()> {
    let database = redb::Builder::new().set_cache_size(CACHE_BYTES).create(file)?;
    let transaction = database.begin_write()?;
    let mut table = transaction.open_table(ARCS)?;
    arcs().try_for_each(|arc| table.insert(arc, ()).map(drop))?;
    drop(table);
    Ok(transaction.commit()?)
}

fn look_ups(file: &str, probes: &[u64], threads: usize) -> Result<()> {
    let database = redb::Builder::new().set_cache_size(CACHE_BYTES).open_read_only(file)?;
    workload::time_look_ups(probes.len(), threads, || {
        let table = database.begin_read()?.open_table(ARCS)?;
        Ok(move |place: usize| {
            let arcs = table.range((probes[place], 0)..=(probes[place], u64::MAX))?;
            let neighbors: Vec<u64> =
                arcs.map(|arc| Ok(arc?.0.value().1)).collect::<Result<_>>()?;
            Ok(neighbors.iter().sum())
        })
    })
}

fn open_sqlite(file: &str) -> Result<Connection> {
    let database = Connection::open(file)?;
    let kibibytes = CACHE_BYTES / 1024;
    database.execute_batch(&format!(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -{kibibytes}"
    ))?;
    Ok(database)
}

fn load_sqlite(file: &str) -> Result<()> {
    let database = Connection::open(file)?;
    database.execute_batch("PRAGMA journal_mode = OFF; CREATE TABLE arcs (src, dst, PRIMARY KEY (src, dst)) WITHOUT ROWID; BEGIN")?;
    let mut insert = database.prepare("INSERT INTO arcs VALUES (?, ?)")?;
    arcs().try_for_each(|arc| insert.execute(arc).map(drop))?;
    Ok(database.execute_batch("COMMIT")?)
}

fn commit(database: &mut Connection, change: Change) -> Result<i64> {
    let (transaction, mut added) = (database.transaction()?, 0);
    match change {
        Change::AddEdges(edges) => {
            let mut insert =
                transaction.prepare_cached("INSERT OR IGNORE INTO arcs VALUES (?, ?)")?;
            for (one, other) in edges {
                added += insert.execute((one, other))? as i64;
                insert.execute((other, one))?;
            }
        }
        Change::RemoveVertex(id) => {
            let back = "DELETE FROM arcs WHERE dst = ?1 AND src IN (SELECT dst FROM arcs WHERE src = ?1 AND dst <> ?1)";
            transaction.prepare_cached(back)?.execute([id])?;
            added -=
                transaction.prepare_cached("DELETE FROM arcs WHERE src = ?")?.execute([id])? as i64;
        }
    }
    transaction.commit()?;
    Ok(added)
}
