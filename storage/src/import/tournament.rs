//! A loser tree: finds the least of many keys again, in one comparison per level, when it changes.

use std::hint::select_unpredictable;

/// Contestants are numbered from zero. Their keys live here only as long as they wait in the tree.
pub(super) struct Tournament<K> {
    /// The winner, then the loser at each inner node, in heap order.
    nodes: Vec<(K, u32)>,
}

impl<K: Copy> Tournament<K> {
    /// Plays every match. `less` compares two keys with their contestants.
    pub fn new(
        keys: impl ExactSizeIterator<Item = K>,
        less: impl Fn(&(K, u32), &(K, u32)) -> bool,
    ) -> Self {
        let mut nodes: Vec<(K, u32)> = keys.zip(0..).collect();
        let mut winners = nodes.repeat(2);
        for node in (1..nodes.len()).rev() {
            let (left, right) = (winners[2 * node], winners[2 * node + 1]);
            (winners[node], nodes[node]) =
                if less(&right, &left) { (right, left) } else { (left, right) };
        }
        if let Some(&winner) = winners.get(1) {
            nodes[0] = winner;
        }
        Self { nodes }
    }

    /// The least key and its contestant.
    #[inline]
    pub fn winner(&self) -> Option<(K, usize)> {
        self.nodes.first().map(|node| (node.0, node.1 as usize))
    }

    /// Gives the winner a new key.
    #[inline]
    pub fn replay(&mut self, key: K, less: impl Fn(&(K, u32), &(K, u32)) -> bool) {
        let mut rising = (key, self.nodes[0].1);
        let mut node = (self.nodes.len() + rising.1 as usize) / 2;
        while node > 0 {
            let waiting = self.nodes[node];
            let overtaken = less(&waiting, &rising);
            self.nodes[node] = (
                select_unpredictable(overtaken, rising.0, waiting.0),
                select_unpredictable(overtaken, rising.1, waiting.1),
            );
            rising = (
                select_unpredictable(overtaken, waiting.0, rising.0),
                select_unpredictable(overtaken, waiting.1, rising.1),
            );
            node /= 2;
        }
        self.nodes[0] = rising;
    }
}
