//! Small commits and point reads on a graph with parallel edges and columns, against a list of rows.

use crate::history::{options, seeds};
use crate::model::Random;
use kwalk::{Cell, ColumnKind, Direction, Edge, Graph, Id, Import, Reader, Scalar, Table, Update};
use std::collections::BTreeMap;

/// The ends, the weight, an amount and a memo.
type Row = (u64, u64, f64, Option<i64>, String);

#[derive(Default)]
struct Ledger {
    directed: bool,
    rows: Vec<Row>,
    names: BTreeMap<u64, Option<String>>,
}

fn edge<'a>(row: &Row) -> Edge<'a> {
    Edge::from((row.0, row.1, row.2)).with([Scalar::from(row.3), row.4.clone().into()])
}

impl Ledger {
    fn add(&mut self, random: &mut Random, span: usize) -> Edge<'static> {
        let ends = [random.below(span) * random.below(2), random.below(span)].map(|it| it as u64);
        let memo = "memo ".repeat(if random.below(50) == 0 { 300 } else { random.below(3) });
        let amount = (random.below(4) > 0).then(|| random.below(1000) as i64 - 500);
        ends.into_iter().for_each(|end| _ = self.names.entry(end).or_default());
        self.rows.push((ends[0], ends[1], random.below(5) as f64, amount, memo));
        edge(&self.rows[self.rows.len() - 1])
    }

    fn joins(&self, row: &Row, ends: (u64, u64)) -> bool {
        (row.0, row.1) == ends || !self.directed && (row.1, row.0) == ends
    }

    fn step(&mut self, random: &mut Random, span: usize) -> Update<'static> {
        let (mut update, any) =
            (Update::new(), |random: &mut Random| 1 + random.below(span) as u64);
        if random.below(3) == 0 {
            let vertex = any(random);
            self.names.remove(&vertex);
            self.rows.retain(|row| row.0 != vertex && row.1 != vertex);
            update = update.remove_vertices([vertex]);
        }
        if random.below(2) == 0 && !self.rows.is_empty() {
            let (source, target, ..) = random.pick(&self.rows);
            self.rows = Vec::from_iter(
                self.rows.iter().filter(|row| !self.joins(row, (source, target))).cloned(),
            );
            update = update.remove_edges([(source, target)]);
        }
        let count = if random.below(12) == 0 { 80 } else { 1 + random.below(3) };
        update = update.add_edges(Vec::from_iter((0..count).map(|_| self.add(random, span))));
        let place = random.below(self.rows.len());
        let (source, target, ..) = self.rows[place];
        if self.rows.iter().filter(|row| self.joins(row, (source, target))).count() == 1 {
            self.rows[place].2 = 0.5;
            update = update.set_weights([(source, target, 0.5)]);
        }
        let (vertex, name) = (any(random), format!("name {}", random.below(100)));
        self.names.insert(vertex, Some(name.clone()));
        update.add_vertex_rows(["name"], [(vertex, vec![name.into()])])
    }

    fn import(&self) -> Import<'_> {
        let names = self.names.iter().map(|(&id, name)| (id, vec![name.clone().into()]));
        Import::edges(self.rows.iter().map(edge))
            .edge_columns([("amount", ColumnKind::Signed), ("memo", ColumnKind::String)])
            .vertex_rows([("name", ColumnKind::String)], names)
            .directed(self.directed)
    }

    fn check(&self, reader: &Reader, vertex: u64) {
        let Some(name) = self.names.get(&vertex) else {
            return assert!(!reader.contains(vertex).unwrap());
        };
        assert_eq!(reader.value("name", vertex).unwrap(), name.clone().into());
        let mut rows = Vec::from_iter(
            self.rows.iter().filter(|row| row.0 == vertex || row.1 == vertex).cloned(),
        );
        for row in rows.iter_mut().filter(|row| !self.directed && row.0 != vertex) {
            (row.0, row.1) = (row.1, row.0);
        }
        rows.sort_by_key(|row| {
            (
                row.0 ^ row.1 ^ vertex,
                row.0 != vertex,
                row.2.to_bits(),
                row.3.is_none(),
                row.3,
                row.4.clone(),
            )
        });
        let found = reader.edges(vertex, Direction::Both).unwrap();
        let found =
            found.into_iter().map(|it| (it.source, it.target, it.weight.unwrap(), it.values));
        let expected = rows
            .into_iter()
            .map(|row| (Id::from(row.0), Id::from(row.1), row.2, vec![row.3.into(), row.4.into()]));
        assert_eq!(Vec::from_iter(found), Vec::from_iter(expected));
    }
}

fn text(table: kwalk::Result<Table>) -> String {
    let mut text = String::new();
    let add = |row: &[Cell<'_>]| {
        text += &format!("{row:?}\n");
        Ok(())
    };
    table.unwrap().read(.., add).map(|()| text).unwrap()
}

#[test]
fn any_history_gives_the_edges_and_the_tables_of_an_import() {
    for seed in seeds(6) {
        println!("seed {seed}");
        let (mut random, folder) = (Random(seed), tempfile::tempdir().unwrap());
        let (mut ledger, span) = (
            Ledger { directed: seed % 2 == 0, ..Ledger::default() },
            [8, 70][seed as usize / 2 % 2],
        );
        (0..6 * span).for_each(|_| _ = ledger.add(&mut random, span));
        // A graph in scratch space has no index of its rows.
        let path = (seed % 6 < 4).then(|| folder.path().join("g.kwalk"));
        let import = path.iter().fold(ledger.import(), Import::store);
        let mut graph = import.run(&options(&mut random, true)).unwrap();
        for step in 1..=40 {
            let (before, report) =
                (graph.info().edges, graph.update(ledger.step(&mut random, span)).unwrap());
            assert_eq!(
                [before + report.edges_added - report.edges_removed, graph.info().edges],
                [ledger.rows.len() as u64; 2]
            );
            if let Some(path) = path.as_ref().filter(|_| random.below(12) == 0) {
                graph = Graph::open(path, &options(&mut random, true)).unwrap();
            }
            let reader = graph.reader().unwrap();
            [0, random.below(span), random.below(span)]
                .into_iter()
                .for_each(|it| ledger.check(&reader, it as u64));
            if step % 10 == 0 {
                graph.verify().unwrap();
                let imported = ledger.import().run(&options(&mut random, false)).unwrap();
                assert!(text(graph.edges()) == text(imported.edges()));
                assert!(text(graph.vertices()) == text(imported.vertices()));
            }
        }
    }
}
