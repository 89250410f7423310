//! Columns, filters and updates, against the ledger that they were imported from.

use crate::cluster::on_ranks;
use crate::ledger::{Ledger, Payment, accounts, ids, ledgers, lines, payments, sorted, tests};
use crate::model::{Model, Settings, by_id, config, ranks, settings};
use crate::samples::quick_samples;
use kwalk::*;
use proptest::prelude::*;

/// With room for the longest strings in a ledger.
pub fn column_settings() -> impl Strategy<Value = Settings> {
    settings().prop_map(|settings| Settings { memory: settings.memory.max(4 << 20), ..settings })
}

fn check_tables(graph: &Graph, ledger: &Ledger) -> Result<()> {
    let loops = ledger.payments.iter().filter(|it| it.ends[0] == it.ends[1]).count();
    let info = graph.info();
    assert_eq!(
        [info.vertices, info.edges, info.self_loops],
        [ledger.accounts.len(), ledger.payments.len(), loops].map(|it| it as u64)
    );
    assert_eq!(sorted(lines(&graph.edges()?)?), ledger.edge_lines());
    assert_eq!(lines(&graph.vertices()?)?, ledger.vertex_lines());
    Ok(())
}

/// Every algorithm finds what it does on a fresh import of `model`, which other tests vouch for.
fn check_algorithms(graph: &Graph, model: &Model, expected: &[String]) -> Result<()> {
    assert_eq!(outcomes(graph, model)?, expected);
    Ok(())
}

fn outcomes(graph: &Graph, model: &Model) -> Result<Vec<String>> {
    let Some(source) = model.vertices().first().copied() else { return Ok(Vec::new()) };
    quick_samples(&source.to_string(), false, model.vertices().len() as u64)
        .iter()
        .map(|sample| sample.outcome(graph))
        .collect()
}

fn expected_of(model: &Model) -> Vec<String> {
    let graph =
        model.to_import().duplicates(Duplicates::Keep).run(&Settings::ROOMY.options()).unwrap();
    outcomes(&graph, model).unwrap()
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn a_filter_keeps_what_passes(
        ledger in ledgers(300, 3000),
        first in tests(),
        second in tests(),
        risk in 0..4i64,
        settings in column_settings(),
        ranks in ranks(),
    ) {
        let outcomes = on_ranks(ranks, settings, |options| {
            let (graph, mut ledger) = (ledger.to_import().run(&options)?, ledger.clone());
            check_tables(&graph, &ledger)?;
            let view = graph.filter(&Filter::new().edges(&first.sql()))?;
            ledger.keep_payments(&first);
            check_tables(&view, &ledger)?;
            let filter =
                Filter::new().vertices("risk IS NULL OR risk >= $least").edges(&second.sql());
            let view = view.filter(&filter.parameter("least", risk))?;
            ledger.keep_accounts(|_, account| account.risk.is_none_or(|own| own >= risk));
            ledger.keep_payments(&second);
            check_tables(&view, &ledger)?;
            lines(&view.edges()?)
        });
        let outcomes = Vec::from_iter(outcomes.into_iter().map(Result::unwrap));
        prop_assert!(outcomes.iter().all(|lines| *lines == outcomes[0]));
    }

    #[test]
    fn updates_and_compaction_keep_every_value(
        mut ledger in ledgers(60, 1500),
        settings in column_settings(),
        batches in prop::collection::vec((payments(70, 1200), accounts(70), prop::collection::vec([ids(60), ids(60)], 0..40), prop::collection::vec(ids(60), 0..2), any::<bool>()), 1..4),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        let graph = ledger.to_import().store(&path).run(&settings.options()).unwrap();
        for (added, accounts, pairs, gone, compacts) in batches {
            let update = Update::new()
                .add_edges(added.iter().map(Payment::edge))
                .remove_vertices(gone.clone())
                .remove_edges(pairs.iter().map(|&[from, to]| (from, to)))
                .add_vertex_rows(
                    ["country", "risk"],
                    accounts.iter().map(|(&id, it)| (id, it.values())),
                );
            let (report, before) = (graph.update(update).unwrap(), ledger.payments.len());
            ledger.keep_accounts(|id, _| !gone.contains(&id));
            ledger.payments.retain(|it| !pairs.iter().any(|&pair| it.joins(pair, ledger.directed)));
            prop_assert_eq!(
                [report.edges_removed, report.edges_added],
                [before - ledger.payments.len(), added.len()].map(|it| it as u64)
            );
            ledger.add(added);
            for (id, new) in accounts {
                let account = ledger.accounts.entry(id).or_default();
                (account.country, account.risk) =
                    (new.country.or(account.country), new.risk.or(account.risk));
            }
            if compacts {
                graph.compact().unwrap();
            }
            graph.verify().unwrap();
            check_tables(&graph, &ledger).unwrap();
        }
        let (graph, model) = (Graph::open(&path, &settings.options()).unwrap(), ledger.model());
        check_tables(&graph, &ledger).unwrap();
        check_algorithms(&graph.weighted_by("rate").unwrap(), &model, &expected_of(&model))
            .unwrap();
        prop_assert_eq!(
            by_id(&graph.kcore().unwrap().cores),
            by_id(&model.import(Settings::ROOMY).kcore().unwrap().cores)
        );
    }
}

proptest! {
    #![proptest_config(config(10))]

    #[test]
    fn every_algorithm_runs_on_a_view(
        ledger in ledgers(200, 1500),
        test in tests(),
        drops_vertices in any::<bool>(),
        settings in column_settings(),
        ranks in ranks(),
        direction in prop::sample::select(vec![Direction::Out, Direction::In, Direction::Both]),
    ) {
        let (mut kept, mut filter) = (ledger.clone(), Filter::new().edges(&test.sql()));
        kept.keep_payments(&test);
        if drops_vertices {
            kept.keep_accounts(|id, _| id % 3 != 0);
            filter = filter.vertices("id % 3 <> 0");
        }
        kept.payments
            .iter_mut()
            .filter(|_| direction == Direction::In)
            .for_each(|it| it.ends.reverse());
        let model =
            Model { directed: kept.directed && direction != Direction::Both, ..kept.model() };
        let expected = expected_of(&model);
        on_ranks(ranks, settings, |options| {
            let view = ledger
                .to_import()
                .run(&options)?
                .filter(&filter)?
                .weighted_by("rate")?
                .direction(direction)?;
            check_algorithms(&view, &model, &expected)
        })
        .into_iter()
        .for_each(Result::unwrap);
    }

    #[test]
    fn parallel_edges_weigh_what_the_algorithm_needs(
        ledger in ledgers(40, 400),
        settings in column_settings(),
    ) {
        let (view, model) = (
            ledger.to_import().run(&settings.options()).unwrap().weighted_by("rate").unwrap(),
            ledger.model(),
        );
        let merged =
            |rule| model.to_import().duplicates(rule).run(&Settings::ROOMY.options()).unwrap();
        let source = model.extra_vertices[0];
        prop_assert_eq!(
            by_id(&view.sssp(source).unwrap().distances),
            by_id(&merged(Duplicates::Min).sssp(source).unwrap().distances)
        );
        let ranks = |graph: &Graph| {
            by_id(&graph.pagerank(&PageRankOptions::new().weighted(true)).unwrap().ranks)
        };
        prop_assert_eq!(ranks(&view), ranks(&merged(Duplicates::Sum)));
    }

    #[test]
    fn a_view_is_saved_whole_and_its_results_carry_back(
        mut ledger in ledgers(100, 400),
        test in tests(),
        hops in 0..3u64,
        settings in column_settings(),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let graph =
            ledger.to_import().store(folder.path().join("whole")).run(&settings.options()).unwrap();
        let (all, start) = (
            Vec::from_iter(ledger.accounts.keys().copied()),
            *ledger.accounts.first_key_value().unwrap().0,
        );
        let view = graph
            .filter(&Filter::new().edges(&test.sql()))
            .unwrap()
            .around(start, hops, Direction::Both)
            .unwrap();
        ledger.keep_payments(&test);
        let (lists, mut near) = (ledger.model().simple_lists(), vec![start]);
        (0..hops).for_each(|_| {
            near.extend(Vec::from_iter(near.iter().flat_map(|id| lists[id].clone())))
        });
        ledger.keep_accounts(|id, _| near.contains(&id));
        view.save_as(folder.path().join("part"), false).unwrap();
        let part = Graph::open(folder.path().join("part"), &settings.options()).unwrap();
        part.verify().unwrap();
        check_tables(&part, &ledger).unwrap();
        check_tables(&part.largest_component().unwrap(), &ledger).unwrap();

        let cores = view.kcore().unwrap().cores;
        graph.update(Update::new().save_column("core", &cores)).unwrap();
        let cores = by_id(&cores);
        let expected =
            all.iter().map(|id| crate::ledger::line([(*id).into(), cores.get(id).copied().into()]));
        prop_assert_eq!(lines(&graph.column("core").unwrap()).unwrap(), Vec::from_iter(expected));
    }
}

#[test]
fn a_filter_skips_the_pages_that_cannot_pass() {
    let payments = (0..400_000i64).map(|row| {
        Edge::from((row % 977, row % 1009)).with([row * 1_000_003 + row * row % 999_983])
    });
    let folder = tempfile::tempdir().unwrap();
    let import = Import::edges(payments).edge_columns([("serial", ColumnKind::Signed)]);
    drop(import.store(folder.path().join("store")).run(&Options::new()).unwrap());
    let read = |condition| {
        let graph = Graph::open(folder.path().join("store"), &Options::new().threads(1)).unwrap();
        (
            graph.filter(&Filter::new().edges(condition)).unwrap().info().edges,
            graph.usage().bytes_read,
        )
    };
    let (skipping, scanning) =
        (read("serial < 1000003000"), read("serial % 1000000000000 < 1000003000"));
    assert_eq!((skipping.0, scanning.0), (1000, 1000));
    assert!(skipping.1 * 2 < scanning.1, "{skipping:?} {scanning:?}");
}

#[test]
fn a_bad_condition_is_marked_and_a_parameter_is_only_a_value() {
    let import = Import::edges([
        Edge::from((1, 2)).with(["x' OR 'a' = 'a"]),
        Edge::from((2, 3)).with(["y"]),
    ]);
    let graph = import.edge_columns([("kind", ColumnKind::String)]).run(&Options::new()).unwrap();
    for (condition, marked) in [
        ("kind = ", "kind = »«"),
        ("kynd = 'a'", "»kynd«"),
        ("kind > 5", "»kind > 5«"),
        ("kind = 'a", "»'a«"),
        ("kind = $it", "»$it«"),
        ("src.age > 1", "»src.age«"),
    ] {
        let error = graph.filter(&Filter::new().edges(condition)).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(marked),
            "{error}"
        );
    }
    let view =
        graph.filter(&Filter::new().edges("kind = $it").parameter("it", "x' OR 'a' = 'a")).unwrap();
    assert_eq!(view.info().edges, 1);
    assert!(graph.filter(&Filter::new().edges(&"(".repeat(100_000))).is_err());
}
