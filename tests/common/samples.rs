//! A call of every algorithm, made from its descriptor, for the tests that must cover them all.
#![allow(dead_code, reason = "each test binary uses a part")]

use kwalk::unstable::ALGORITHMS;
use kwalk::unstable::descriptor::{Accepts, Algorithm, Parameter, RowsOf, Wanted};
use kwalk::{Graph, Result, Table, Total};

const PARTS: [&str; 3] = ["degree", "wcc", "bfs"];
/// These take hundreds of operations, or far more work than there are edges.
const COSTLY: [&str; 6] = ["betweenness", "harmonic", "leiden", "truss", "similar", "walks"];
/// These take dozens of operations, which is slow on a simulated network.
const LOOPING: [&str; 6] = ["hits", "eigenvector", "path", "scc", "forest", "bridges"];

/// An algorithm with its options, as they would be typed.
pub struct Sample {
    pub algorithm: &'static Algorithm,
    pub options: Vec<(Parameter, String)>,
}

/// One for each algorithm that needs no column, on a graph that has the vertex `source`.
pub fn samples(source: &str, with_all_options: bool) -> Vec<Sample> {
    let text = |parameter: &Parameter| match parameter.accepts {
        Accepts::Id => Some(source.to_owned()),
        Accepts::Pattern => Some("a-b,b-c,c-a".into()),
        Accepts::Algorithms => Some(PARTS.join(",")),
        Accepts::Count(_) if parameter.name == "size" && with_all_options => Some("4".into()),
        // Other tests have these, which take long, drop the weights or add columns.
        _ if ["exact", "levels", "unweighted"].contains(&parameter.name) => None,
        Accepts::Count(_) if parameter.name == "registers" => Some("64".into()),
        // Which rows come before a limit depends on the schedule.
        Accepts::Count(_) if parameter.name != "limit" => Some("3".into()),
        Accepts::Flag if with_all_options => Some("true".into()),
        Accepts::Ids if with_all_options => Some(source.to_owned()),
        Accepts::Positive(_) if parameter.name == "q" && with_all_options => Some("0.5".into()),
        Accepts::Reals if with_all_options => Some("100".into()),
        _ => None,
    };
    let sample = |&algorithm: &&'static Algorithm| {
        let of_parts = parts(algorithm)
            .flat_map(|part| part.parameters)
            .filter(|parameter| parameter.is_required);
        // Weighted betweenness refuses the weights of zero that test graphs have.
        let suits = |it: &Parameter| (algorithm.name, it.name) != ("betweenness", "weighted");
        let all = algorithm.parameters.iter().chain(of_parts).copied().filter(suits);
        Sample {
            algorithm,
            options: all.filter_map(|parameter| Some((parameter, text(&parameter)?))).collect(),
        }
    };
    let needs_column =
        |it: &Algorithm| it.parameters.iter().any(|it| it.accepts == Accepts::Column);
    ALGORITHMS.iter().filter(|algorithm| !needs_column(algorithm)).map(sample).collect()
}

/// Like [`samples`], with just one of the costly and the looping algorithms, which `turn` picks.
pub fn quick_samples(source: &str, with_all_options: bool, turn: u64) -> Vec<Sample> {
    let mut left_out = [COSTLY, LOOPING].concat();
    left_out.remove(turn as usize % left_out.len());
    let mut samples = samples(source, with_all_options);
    samples.retain(|sample| !left_out.contains(&sample.algorithm.name));
    samples
}

/// Whether a command line is that of a costly or a looping algorithm.
pub fn is_slow(line: &str) -> bool {
    COSTLY.iter().chain(&LOOPING).any(|&name| line.split(' ').next() == Some(name))
}

fn parts(algorithm: &Algorithm) -> impl Iterator<Item = &'static Algorithm> {
    PARTS.into_iter().filter(|_| algorithm.rows == RowsOf::Parts).filter_map(Algorithm::find)
}

impl Sample {
    pub fn is_costly(&self) -> bool {
        COSTLY.contains(&self.algorithm.name)
    }

    pub fn run(&self, graph: &Graph) -> Result<(Table, Vec<(String, Total)>)> {
        let texts = self.options.iter().map(|(parameter, text)| (parameter.name, &**text));
        let found = graph.call(self.algorithm, &self.algorithm.parse(texts)?, Wanted::All)?;
        Ok((graph.tabulate(found.cells.unwrap())?, found.totals))
    }

    /// All that it finds, as text.
    pub fn outcome(&self, graph: &Graph) -> Result<String> {
        let (table, totals) = self.run(graph)?;
        let mut text = format!("{} {totals:?}\n", self.algorithm.name);
        table.read(.., |row| {
            text += &format!("{row:?}\n");
            Ok(())
        })?;
        Ok(text)
    }

    pub fn command_line(&self, graph: &str) -> String {
        let word = |(parameter, text): &(Parameter, String)| match parameter.name.replace('_', "-")
        {
            _ if parameter.is_positional => format!(" {text}"),
            name if parameter.accepts == Accepts::Flag => format!(" --{name}"),
            name => format!(" --{name} {text}"),
        };
        format!(
            "{} {graph}{}",
            self.algorithm.name,
            String::from_iter(self.options.iter().map(word))
        )
    }

    /// Its CSV header on a directed graph, and its keys in JSON.
    pub fn outputs(&self) -> (String, Vec<&'static str>) {
        let all = || [self.algorithm].into_iter().chain(parts(self.algorithm));
        let columns =
            all().flat_map(|algorithm| algorithm.columns).map(|column| format!(",{}", column.name));
        let first = match self.algorithm.rows {
            RowsOf::Matches => "a,b,c",
            RowsOf::Patterns | RowsOf::Each(_) => "",
            _ => "id",
        };
        let totals = all().flat_map(|algorithm| algorithm.totals);
        let keys = totals.filter(|total| !total.is_optional).map(|total| total.name);
        (
            format!("{first}{}", String::from_iter(columns)).trim_start_matches(',').into(),
            keys.collect(),
        )
    }
}
