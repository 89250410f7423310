//! Local graphs, against the model's lists.

use crate::model::{config, models, ranks, settings};
use kwalk::program::*;
use proptest::prelude::*;

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn have_the_edges_among_each_vertexs_neighbours(model in models(150, 2500), settings in settings(), ranks in ranks(), most in 1..200usize) {
        let lists = model.simple_lists();
        let expected = lists.values().filter(|list| (1..=most).contains(&list.len())).count() as u64;
        model.on_ranks(ranks, settings, |graph| {
            let job = graph.job();
            let ids = Vec::from_iter(model.vertices());
            let vertices: Vec<_> = ids.iter().map(|&id| job.vertex(id)).collect::<kwalk::Result<_>>()?;

            let id_of = std::collections::BTreeMap::from_iter(vertices.into_iter().zip(ids));
            let check = |local: &LocalGraph<'_>, is_oriented: bool| {
                let vertices = Vec::from_iter((0..local.member_count()).map(|member| local.vertex(member)));
                let own = lists[&id_of[&local.root()]].iter();
                let earlier = vertices.iter().filter(|&&vertex| vertex < local.root()).count();
                assert!(is_oriented && earlier == vertices.len() || vertices.len() == own.len());
                assert_eq!(local.count_before_root(), earlier);
                let (mut edges, mut all) = (0, vec![0; local.words()]);
                for (member, vertex) in vertices.iter().enumerate() {
                    for (other, neighbor) in vertices.iter().enumerate() {
                        let is_joined = lists[&id_of[vertex]].contains(&id_of[neighbor]);
                        let is_set = local.row(member)[other / 64] >> (other % 64) & 1 == 1;
                        assert_eq!(is_set, is_joined && (other < member || !is_oriented));
                        edges += u64::from(is_joined && other < member);
                    }
                    all[member / 64] |= 1 << (member % 64);
                }
                assert_eq!(local.count_edges_among(&all), edges);
                [Sum(1), Sum(edges)]
            };
            assert_eq!(job.fold_local_graphs(Edges::Simple, 0..=most, |local| check(local, false))?[0].0, expected);
            let [_, Sum(triangles)] = job.fold_local_graphs(Edges::Oriented, 2..=200, |local| check(local, true))?;
            assert_eq!(u128::from(triangles), graph.triangle_count()?);
            assert!(job.fold_local_graphs(Edges::Out, 0..=9, |_| ()).is_err());
            Ok(())
        });
    }
}
