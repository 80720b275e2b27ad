//! A map that stays small however many keys appear.

use std::collections::HashMap;
use std::hash::Hash;

/// Keeps at least the `capacity` keys that were inserted last, and at most twice as many.
///
/// Forgetting a whole generation at a time needs no list of ages.
pub struct Recent<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    capacity: usize,
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { young: HashMap::new(), old: HashMap::new(), capacity }
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.young.get(key).or_else(|| self.old.get(key))
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.young.remove(key).or_else(|| self.old.remove(key))
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.remove(&key);
        if self.young.len() >= self.capacity {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(key, value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_latest_keys_and_forgets_the_rest() {
        let mut map = Recent::new(10);
        for key in 0..1000 {
            map.insert(key, key);
        }
        assert!((990..1000).all(|key| map.get(&key) == Some(&key)));
        assert!((0..980).all(|key| map.get(&key).is_none()));
    }
}
