//! Stable sorting for lists where speed does not matter.
//!
//! The standard library compiles its large sort anew for each list and comparison, which slows the
//! build. These functions sort indices instead, so they all share one copy of it.

use std::cmp::Ordering;

pub fn sort<T: Ord>(list: &mut [T]) {
    sort_by(list, T::cmp);
}

pub fn sort_by_key<T, K: Ord>(list: &mut [T], key: impl Fn(&T) -> K) {
    sort_by(list, |a, b| key(a).cmp(&key(b)));
}

pub fn sort_by<T>(list: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let swaps = sorting_swaps(list.len(), &|a, b| compare(&list[a], &list[b]));
    for (place, other) in swaps.into_iter().enumerate() {
        list.swap(place, other);
    }
}

/// For each place in turn, where its item is by then. `compare` takes places in the unsorted list.
fn sorting_swaps(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut sources: Vec<usize> = (0..length).collect();
    sources.sort_by(|&a, &b| compare(a, b));
    for place in 0..length {
        // An item in an earlier place has been swapped away, perhaps more than once.
        while sources[place] < place {
            sources[place] = sources[sources[place]];
        }
    }
    sources
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_that_of_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let mut list: Vec<(u8, usize)> = (0..length).map(|place| (random.u8(..20), place)).collect();
            let mut expected = list.clone();
            expected.sort_by_key(|item| item.0);
            sort_by_key(&mut list, |item| item.0);
            assert_eq!(list, expected);
        }
    }
}
