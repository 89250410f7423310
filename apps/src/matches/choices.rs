//! Counts the ways for groups of twins to choose different vertices from overlapping sets.
//!
//! All arithmetic saturates and nothing is subtracted from a product, so a count is exact unless
//! it is `u128::MAX`.

use super::plan::{Group, MAX_GROUPS, Slot};

/// For each set of groups, how many vertices fit just those.
type Regions = [u64; 1 << MAX_GROUPS];

/// The ways for each of `groups` to choose its vertices, given how many `fit` any slot.
#[inline]
pub(super) fn choices(groups: &[Group], fit: impl Fn(&Slot) -> u64) -> u128 {
    if let [group] = groups {
        return binomial(fit(&group.slot), group.size);
    }
    let (sets, mut regions) = (1usize << groups.len(), [0; 1 << MAX_GROUPS]);
    let mut slots = [None; 1 << MAX_GROUPS];
    for set in 1..sets {
        let (group, others) = (groups[set.trailing_zeros() as usize], set & (set - 1));
        slots[set] = match others {
            0 => Some(group.slot),
            _ => slots[others].filter(|_| regions[others] > 0).and_then(|all| group.slot.and(all)),
        };
        regions[set] = slots[set].as_ref().map_or(0, &fit);
        if others == 0 && regions[set] < group.size.into() {
            return 0;
        }
    }
    for bit in (0..groups.len()).map(|group| 1 << group) {
        for set in (1..sets).filter(|set| set & bit == 0) {
            // Sizes disagree only after a failed read, whose error ends the walk.
            regions[set] = regions[set].saturating_sub(regions[set | bit]);
        }
    }
    choose(groups, &mut regions, 0, groups[0].size, 0)
}

/// The ways for `group` to choose `wanted` more from `region` on, and the later groups theirs.
fn choose(
    groups: &[Group],
    regions: &mut Regions,
    group: usize,
    wanted: u32,
    region: usize,
) -> u128 {
    let mut open = (region..1 << groups.len()).filter(|&set| set >> group & 1 == 1);
    if group + 1 == groups.len() {
        return binomial(open.map(|set| regions[set]).sum(), wanted);
    } else if wanted == 0 {
        return choose(groups, regions, group + 1, groups[group + 1].size, 0);
    }
    let Some(region) = open.find(|&set| regions[set] > 0) else { return 0 };
    let (size, mut ways) = (regions[region], 0u128);
    for chosen in 0..=size.min(wanted.into()) as u32 {
        regions[region] = size - u64::from(chosen);
        let rest = choose(groups, regions, group, wanted - chosen, region + 1);
        ways = ways.saturating_add(rest.saturating_mul(binomial(size, chosen)));
    }
    regions[region] = size;
    ways
}

#[inline]
pub(crate) fn binomial(size: u64, chosen: u32) -> u128 {
    let (size, chosen) = (u128::from(size), u128::from(chosen));
    match chosen {
        _ if chosen > size => 0,
        1 => size,
        2 => size * (size - 1) / 2,
        _ => (0..chosen.min(size - chosen))
            .try_fold(1u128, |ways, done| {
                // Divided first, so that only a result that is too large overflows.
                let (factor, divisor) = (size - done, done + 1);
                (ways / divisor).checked_mul(factor)?.checked_add(ways % divisor * factor / divisor)
            })
            .unwrap_or(u128::MAX),
    }
}
