//! A queue in which parties take turns, and each party's items keep their order.

use std::collections::{HashMap, VecDeque};

use super::Party;

pub struct Rotation<T> {
    turns: VecDeque<Party>,
    /// No list is empty.
    items: HashMap<Party, VecDeque<T>>,
}

pub enum Served<T> {
    /// The item leaves the rotation, and its party goes to the back.
    Done,
    /// There is nothing for it now. It keeps its position, and so does its party.
    Blocked(T),
    /// The same, and nobody else can be served either.
    Stop(T),
}

impl<T> Default for Rotation<T> {
    fn default() -> Self {
        Self { turns: VecDeque::new(), items: HashMap::new() }
    }
}

impl<T> Rotation<T> {
    pub fn is_empty(&self) -> bool {
        self.turns.is_empty()
    }

    pub fn has_at_least(&self, count: usize) -> bool {
        self.items.values().flatten().take(count).count() == count
    }

    pub fn len_of(&self, party: Party) -> usize {
        self.items.get(&party).map_or(0, VecDeque::len)
    }

    pub fn push(&mut self, party: Party, item: T) {
        let items = self.items.entry(party).or_default();
        if items.is_empty() {
            self.turns.push_back(party);
        }
        items.push_back(item);
    }

    /// Up to `max` items of the first party in turn that `may_go`.
    pub fn take_turn(&mut self, max: usize, may_go: impl Fn(Party) -> bool) -> Option<(Party, Vec<T>)> {
        let party = self.turns.remove(self.turns.iter().position(|party| may_go(*party))?)?;
        let items = self.items.get_mut(&party)?;
        let taken = items.drain(..max.min(items.len())).collect();
        if items.is_empty() {
            self.items.remove(&party);
        } else {
            self.turns.push_back(party);
        }
        Some((party, taken))
    }

    /// Offers each party's first item, round after round, until none is left that is not blocked.
    pub fn serve(&mut self, mut serve: impl FnMut(Party, T) -> Served<T>) {
        let mut skipped = Vec::new();
        while let Some(party) = self.turns.pop_front() {
            let Some(items) = self.items.get_mut(&party) else { continue };
            let Some(item) = items.pop_front() else { continue };
            match serve(party, item) {
                Served::Done if items.is_empty() => drop(self.items.remove(&party)),
                Served::Done => self.turns.push_back(party),
                Served::Blocked(item) => {
                    items.push_front(item);
                    skipped.push(party);
                }
                Served::Stop(item) => {
                    items.push_front(item);
                    skipped.push(party);
                    break;
                }
            }
        }
        skipped.into_iter().rev().for_each(|party| self.turns.push_front(party));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_party_with_many_items_gets_one_turn_a_round() {
        let mut rotation = Rotation::default();
        let (large, small) = (Party::Admin, Party::Server);
        [large, large, large, small, small].into_iter().zip(0..).for_each(|(party, item)| rotation.push(party, item));
        let order: Vec<_> = std::iter::from_fn(|| rotation.take_turn(1, |_| true)).map(|(_, items)| items[0]).collect();
        assert_eq!(order, [0, 3, 1, 4, 2]);
    }
}
