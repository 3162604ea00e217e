//! A map for keys that are small numbers, where a lookup is one array access.

/// A key that is a small number.
pub(crate) trait Dense: Copy {
    fn index(self) -> usize;
}

/// Its memory grows with the largest key ever inserted.
pub(crate) struct DenseMap<K, V> {
    slots: Vec<Option<(K, V)>>,
}

impl<K, V> Default for DenseMap<K, V> {
    fn default() -> Self {
        Self { slots: Vec::new() }
    }
}

impl<K: Dense, V> DenseMap<K, V> {
    pub(crate) fn get(&self, key: K) -> Option<&V> {
        self.slots.get(key.index())?.as_ref().map(|(_, value)| value)
    }

    pub(crate) fn get_mut(&mut self, key: K) -> Option<&mut V> {
        self.slots.get_mut(key.index())?.as_mut().map(|(_, value)| value)
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        *self.slot(key) = Some((key, value));
    }

    pub(crate) fn get_or_default(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        &mut self.slot(key).get_or_insert_with(|| (key, V::default())).1
    }

    pub(crate) fn remove(&mut self, key: K) -> Option<V> {
        self.slots.get_mut(key.index())?.take().map(|(_, value)| value)
    }

    /// The entries in order of key.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        self.slots.iter().flatten().map(|(key, value)| (*key, value))
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = (K, &mut V)> {
        self.slots.iter_mut().flatten().map(|(key, value)| (*key, value))
    }

    fn slot(&mut self, key: K) -> &mut Option<(K, V)> {
        if self.slots.len() <= key.index() {
            self.slots.resize_with(key.index() + 1, || None);
        }
        &mut self.slots[key.index()]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::RngExt;

    use super::*;
    use crate::Seed;

    impl Dense for u8 {
        fn index(self) -> usize {
            self.into()
        }
    }

    #[test]
    fn it_behaves_as_an_ordered_map() {
        let mut random = Seed(1).stream("operations");
        let (mut dense, mut model) = (DenseMap::<u8, u32>::default(), BTreeMap::new());
        for value in 0..2000 {
            let key = random.random_range(0..20);
            match random.random_range(0..4) {
                0 => assert_eq!(dense.remove(key), model.remove(&key)),
                1 => assert_eq!(dense.get_or_default(key), model.entry(key).or_default()),
                2 => assert_eq!(dense.get_mut(key), model.get_mut(&key)),
                _ => _ = (dense.insert(key, value), model.insert(key, value)),
            }
            assert_eq!(dense.get(key), model.get(&key));
            assert!(dense.iter().eq(model.iter().map(|(key, value)| (*key, value))));
        }
    }
}
