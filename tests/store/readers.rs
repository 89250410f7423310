//! Point reads, against a graph in plain collections.

use crate::history::{check_algorithms, options, seeds};
use crate::model::{Model, Random, SCORE, small};
use kwalk::Direction::{Both, In, Out};
use kwalk::{
    Cell, Direction, ErrorKind, Filter, Graph, Id, Import, Options, Reader, Scalar, Table, Update,
    WccOptions,
};
use kwalk_buffer::OsDisk;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub fn pairs(table: &Table) -> Vec<(Id<'static>, Id<'static>)> {
    let id = |cell: &Cell<'_>| match *cell {
        Cell::Unsigned(id) => Id::from(id),
        Cell::Signed(id) => id.into(),
        Cell::String(id) => id.to_owned().into(),
        _ => panic!("{cell:?} is no id"),
    };
    let mut rows = Vec::new();
    // In pieces, as a consumer of batches reads it.
    for start in (0..table.row_count()).step_by(1777) {
        let add = |row: &[Cell<'_>]| {
            rows.push((id(&row[0]), id(&row[1])));
            Ok(())
        };
        table.read(start..start + 1777, add).unwrap();
    }
    rows
}

/// Checks the hubs, some other vertices and some ids that are none.
pub fn check_reader(reader: &Reader, model: &Model, random: &mut Random) {
    let known = Vec::from_iter(model.vertices.iter().copied());
    let mut vertices = Vec::from_iter((0..known.len().min(6)).map(|_| random.pick(&known)));
    vertices.extend([-500, 7419, 3, 1 << 40]);
    for &vertex in &vertices {
        assert_eq!(reader.contains(model.id(vertex)).unwrap(), model.vertices.contains(&vertex));
    }
    for gone in vertices.extract_if(.., |vertex| !model.vertices.contains(vertex)) {
        assert_eq!(reader.neighbors(model.id(gone), Out).unwrap_err().kind(), ErrorKind::NotFound);
    }
    for direction in [Out, In, Both] {
        let mut all = Vec::new();
        for &vertex in &vertices {
            let (id, edges) = (model.id(vertex), edges_of(model, vertex, direction));
            let found = reader.edges(id.clone(), direction).unwrap();
            let found =
                found.into_iter().map(|it| (it.source, it.target, it.weight.unwrap_or(1.0)));
            assert!(found.eq(edges.values().cloned()), "the edges of {id}, {direction:?}");
            let neighbors =
                Vec::from_iter(BTreeSet::from_iter(edges.keys().map(|key| key.0.clone())));
            assert!(reader.neighbors(id.clone(), direction).unwrap() == neighbors, "{id}");
            let counts_twice = (direction == Both || !model.directed)
                && model.arcs.contains_key(&(vertex, vertex));
            assert_eq!(
                reader.degree(id.clone(), direction).unwrap(),
                edges.len() as u64 + u64::from(counts_twice)
            );
            all.extend(neighbors.into_iter().map(|neighbor| (id.clone(), neighbor)));
        }
        let ids = vertices.iter().map(|&vertex| model.id(vertex));
        assert!(pairs(&reader.neighbors_of(ids, direction).unwrap()) == all);
    }
    for (&vertex, &other) in vertices.iter().zip(vertices.iter().rev()) {
        let has_edge = model.arcs.contains_key(&(vertex, other));
        assert_eq!(reader.has_edge(model.id(vertex), model.id(other)).unwrap(), has_edge);
        let score = reader.value(SCORE, model.id(vertex)).unwrap_or(Scalar::Null);
        assert_eq!(score, model.scores.get(&vertex).copied().into());
        let label = reader.value("label", model.id(vertex)).unwrap_or(Scalar::Null);
        assert_eq!(label, model.labels.get(&vertex).cloned().into());
    }
}

type Edges = BTreeMap<(Id<'static>, bool), (Id<'static>, Id<'static>, f64)>;

/// By the other end, and then by whether they enter `vertex`.
fn edges_of(model: &Model, vertex: i64, direction: Direction) -> Edges {
    let (mut edges, direction) = (Edges::new(), if model.directed { direction } else { Out });
    for (&(source, target), &weight) in &model.arcs {
        let edge = || (model.id(source), model.id(target), weight);
        if source == vertex && direction != In {
            edges.insert((model.id(target), false), edge());
        } else if target == vertex && direction != Out {
            edges.insert((model.id(source), true), edge());
        }
    }
    edges
}

#[test]
fn many_small_commits_give_the_reads_and_the_results_of_an_import() {
    for seed in seeds(8) {
        println!("seed {seed}");
        let (mut random, folder) = (Random(seed), tempfile::tempdir().unwrap());
        let (path, span) = (folder.path().join("g.kwalk"), [12, 60, 400][seed as usize % 3]);
        let mut model = Model::random(&mut random, span, 4 * span);
        let import = model.import().store(&path).partitions(1 + random.below(3));
        let mut graph = import.run(&options(&mut random, true)).unwrap();
        let follower = Graph::open(&path, &options(&mut random, true)).unwrap();
        let mut earlier = (graph.reader().unwrap(), model.clone());
        for step in 1..=60 {
            let batch = model.step(&mut random, span + step, 3);
            graph.update(model.update(&batch)).unwrap();
            check_reader(&graph.reader().unwrap(), &model, &mut random);
            let info = graph.info();
            assert_eq!(
                (info.vertices, info.edges),
                (model.vertices.len() as u64, model.edges().len() as u64)
            );
            match random.below(24) {
                0 => graph = Graph::open(&path, &options(&mut random, true)).unwrap(),
                1 => check_algorithms(&graph, &model),
                2..5 => {
                    assert!(follower.refresh().unwrap() && !follower.refresh().unwrap());
                    check_reader(&earlier.0, &earlier.1, &mut random);
                    earlier = (follower.reader().unwrap(), model.clone());
                    follower.verify().unwrap();
                }
                _ => {}
            }
        }
        follower.refresh().unwrap();
        check_algorithms(&follower, &model);
        assert!(model.stored(Arc::new(OsDisk), &path).unwrap() == model);
    }
}

#[test]
fn a_hub_and_a_batch_beyond_the_budget_stream_in_the_order_of_ids() {
    let name = |number: u64| format!("https://example.org/{:0>90}", number * 7919 % 100_003);
    let edges = (1..40_000).map(|leaf| (name(0), name(leaf)));
    let graph = Import::edges(edges).run(&small()).unwrap();
    graph
        .update(Update::new().add_edges([(name(0), name(50_000))]).remove_vertices([name(7)]))
        .unwrap();
    let expected = BTreeSet::from_iter((1..40_000).filter(|&it| it != 7).chain([50_000]).map(name));
    let (reader, mut rest) = (graph.reader().unwrap(), expected.iter());
    let check = |id: Id<'_>| {
        assert_eq!(Some(&id.to_string()), rest.next());
        Ok(())
    };
    reader.for_each_neighbor(name(0), Both, check).unwrap();
    assert_eq!(rest.len(), 0);
    let found = pairs(&reader.neighbors_of([name(5), name(0), name(5)], Both).unwrap());
    let listed = [name(0)].into_iter().chain(expected).chain([name(0)]);
    assert!(found.into_iter().map(|row| row.1.to_string()).eq(listed));
}

#[test]
fn a_sample_is_even_and_follows_from_the_ids_alone() {
    let edges = || {
        (0..300u64)
            .flat_map(|from| (0..10).map(move |to| (from, 1000 + to)))
            .chain((0..999).map(|to| (5000, to)))
    };
    let whole = Import::edges(edges()).run(&Options::new().memory(64 << 20)).unwrap();
    let (early, late): (Vec<_>, Vec<_>) = edges().partition(|edge| edge.1 != 1003 || edge.0 > 5);
    let grown = Import::edges(early).run(&small().window_cap_for_tests(2048)).unwrap();
    grown.update(Update::new().add_edges(late)).unwrap();
    let sample = |graph: &Graph, seed| {
        pairs(
            &graph
                .reader()
                .unwrap()
                .sample_neighbors((0..300).chain([5000, 1000]), Out, 3, seed)
                .unwrap(),
        )
    };
    let mut counts = BTreeMap::<_, f64>::new();
    for seed in 0..10 {
        let rows = sample(&whole, seed);
        assert!(rows == sample(&grown, seed) && rows != sample(&whole, seed + 1));
        assert!(rows.len() == 903 && rows.is_sorted_by(|one, other| one < other));
        assert!(
            rows.iter().all(|(from, to)| whole
                .reader()
                .unwrap()
                .has_edge(from.clone(), to.clone())
                .unwrap())
        );
        rows[..900].iter().for_each(|row| *counts.entry(row.1.clone()).or_default() += 1.0);
    }
    // With nine degrees of freedom, chance passes 28 once in a thousand times.
    assert!(
        counts.len() == 10
            && counts.values().map(|count| (count - 900.0).powi(2) / 900.0).sum::<f64>() < 28.0
    );
}

#[test]
fn ids_of_every_kind_are_found() {
    let edges = [(i64::MIN, -1), (-1, 0), (0, i64::MAX)];
    let signed = Import::edges(edges).run(&small()).unwrap().reader().unwrap();
    assert_eq!(signed.neighbors(-1, Both).unwrap(), [i64::MIN.into(), Id::from(0)]);
    assert!(
        signed.has_edge("0", "9223372036854775807").unwrap() && !signed.contains(u64::MAX).unwrap()
    );

    let graph = Import::edges([(1, 2)]).run(&small()).unwrap();
    graph.update(Update::new().add_edges([(1, u64::MAX)])).unwrap();
    graph.update(Update::new().add_edges([(1, u64::MAX - 1)])).unwrap();
    assert_eq!(
        graph.reader().unwrap().neighbors(1, Out).unwrap(),
        [2, u64::MAX - 1, u64::MAX].map(Id::from)
    );
    assert_eq!(
        graph.update(Update::new().add_edges([(1, -1)])).unwrap_err().kind(),
        ErrorKind::Input
    );

    // Some of these look like the keys of integers.
    let texts =
        ["", "\0", "\0abcdefgh", "\u{1}abcdefgh", "\u{1}abcdefghi", "a", "abcdefgh", "abcdefgh\0"];
    for first in 0..3 {
        let reader = Import::edges(texts.map(|text| ("a", text))[first..].to_vec())
            .run(&small())
            .unwrap()
            .reader()
            .unwrap();
        assert_eq!(reader.neighbors("a", Out).unwrap(), texts.map(Id::from)[first..]);
        assert!(
            texts
                .iter()
                .enumerate()
                .all(|(at, &text)| reader.contains(text).unwrap() == (at >= first))
        );
    }
}

#[test]
fn a_value_that_is_a_vertex_follows_it_through_a_fold_and_goes_with_it() {
    let graph = Import::edges((0..40).map(|id| (id, id ^ 1))).run(&small()).unwrap();
    let labels = graph.wcc(&WccOptions::new()).unwrap().labels;
    graph.update(Update::new().save_column("group", &labels)).unwrap();
    graph.update(Update::new().remove_vertices([0, 3])).unwrap();
    for _ in 0..2 {
        let reader = graph.reader().unwrap();
        let groups = [1, 2, 38, 39].map(|id| reader.value("group", id).unwrap());
        assert_eq!(groups, [None, Some(2), Some(38), Some(38)].map(Scalar::from));
        assert_eq!(graph.kcore().unwrap().max_core, 1);
    }
    assert!(
        graph.reader().unwrap().value("grup", 1).unwrap_err().to_string().contains("\"group\"")
    );
}

#[test]
fn a_view_has_readers_too() {
    let graph = Import::edges([(1, 2, 5.0), (1, 3, 1.0), (3, 1, 7.0)]).run(&small()).unwrap();
    graph.update(Update::new().add_edges([(1, 4, 9.0)])).unwrap();
    let heavy = graph.filter(&Filter::new().edges("weight > 2")).unwrap().reader().unwrap();
    let weights = heavy.edges(1, Both).unwrap().into_iter().map(|edge| edge.weight.unwrap());
    assert!(weights.eq([5.0, 7.0, 9.0]) && !heavy.has_edge(1, 3).unwrap());
    let reversed = graph.direction(In).unwrap().reader().unwrap();
    assert_eq!(reversed.neighbors(1, Out).unwrap(), [3.into()]);
}
