use crate::model::{by_id, config, models, settings};
use kwalk::Id;
use proptest::prelude::*;
use std::collections::BTreeMap;

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn matches_a_sequential_greedy_under_any_settings(model in models(900, 3000), settings in settings()) {
        let lists = model.simple_lists();
        let mut order: Vec<_> = lists.keys().copied().collect();
        order.sort_by_key(|&id| Id::from(id).stable_hash());
        let mut expected = BTreeMap::<i64, u8>::new();
        for id in order {
            let free = lists[&id].iter().all(|other| expected.get(other) != Some(&1));
            expected.insert(id, free.into());
        }
        let set = model.import(settings).mis().unwrap();
        prop_assert_eq!(set.size, expected.values().copied().map(u64::from).sum::<u64>());
        prop_assert_eq!(by_id(&set.in_set), expected);
    }
}
