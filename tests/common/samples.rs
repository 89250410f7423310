//! A call of every algorithm, made from its descriptor, for the tests that must cover them all.
#![allow(dead_code, reason = "each test binary uses a part")]

use kwalk::unstable::ALGORITHMS;
use kwalk::unstable::descriptor::{Accepts, Algorithm, Parameter, RowsOf, Wanted};
use kwalk::{Graph, Result, Table, Total};

const PARTS: [&str; 3] = ["degree", "wcc", "bfs"];

/// An algorithm with its options, as they would be typed.
pub struct Sample {
    pub algorithm: &'static Algorithm,
    pub options: Vec<(Parameter, String)>,
}

/// One for each algorithm, on a graph that has the vertex `source`.
pub fn samples(source: &str, with_all_options: bool) -> Vec<Sample> {
    let text = |parameter: &Parameter| match parameter.accepts {
        Accepts::Id => Some(source.to_owned()),
        Accepts::Pattern => Some("a-b,b-c,c-a".into()),
        Accepts::Algorithms => Some(PARTS.join(",")),
        Accepts::Count(_) if parameter.name == "size" && with_all_options => Some("4".into()),
        // Which rows come before a limit depends on the schedule.
        Accepts::Count(_) if parameter.name != "limit" => Some("3".into()),
        Accepts::Flag if with_all_options => Some("true".into()),
        Accepts::Ids if with_all_options => Some(source.to_owned()),
        Accepts::Real(None) if with_all_options => Some("100".into()),
        _ => None,
    };
    let sample = |&algorithm: &&'static Algorithm| {
        let of_parts = parts(algorithm)
            .flat_map(|part| part.parameters)
            .filter(|parameter| parameter.is_required);
        let all = algorithm.parameters.iter().copied().chain(of_parts.copied());
        Sample {
            algorithm,
            options: all.filter_map(|parameter| Some((parameter, text(&parameter)?))).collect(),
        }
    };
    ALGORITHMS.iter().map(sample).collect()
}

fn parts(algorithm: &Algorithm) -> impl Iterator<Item = &'static Algorithm> {
    PARTS.into_iter().filter(|_| algorithm.rows == RowsOf::Parts).filter_map(Algorithm::find)
}

impl Sample {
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
            RowsOf::Patterns => "",
            _ => "id",
        };
        let keys = all().flat_map(|algorithm| algorithm.totals).map(|total| total.name);
        (
            format!("{first}{}", String::from_iter(columns)).trim_start_matches(',').into(),
            keys.collect(),
        )
    }
}
