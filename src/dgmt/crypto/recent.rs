//! A cache of bounded size.

use std::collections::BTreeMap;
use std::mem;

/// Remembers at least the last `KEEP` entries made, and at most twice as many.
pub(super) struct Recent<K, V, const KEEP: usize> {
    young: BTreeMap<K, V>,
    old: BTreeMap<K, V>,
}

impl<K, V, const KEEP: usize> Default for Recent<K, V, KEEP> {
    fn default() -> Self {
        Self { young: BTreeMap::new(), old: BTreeMap::new() }
    }
}

impl<K: Ord, V: Clone, const KEEP: usize> Recent<K, V, KEEP> {
    pub fn get_or_insert_with(&mut self, key: K, make: impl FnOnce() -> V) -> V {
        if let Some(known) = self.young.get(&key).or_else(|| self.old.get(&key)) {
            return known.clone();
        }
        if self.young.len() == KEEP {
            self.old = mem::take(&mut self.young);
        }
        self.young.entry(key).or_insert_with(make).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn new_entries_are_kept_and_old_ones_forgotten() {
        let mut recent = Recent::<u32, &str, 4>::default();
        for key in 0..9 {
            recent.get_or_insert_with(key, || "kept");
        }
        for key in 5..9 {
            assert_eq!(recent.get_or_insert_with(key, || "made again"), "kept");
        }
        assert_eq!(recent.get_or_insert_with(0, || "made again"), "made again");
    }
}
