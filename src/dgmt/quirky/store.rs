//! An account store that is slow or fails while a quirk says so.

use std::rc::Rc;
use std::time::Duration;

use rand::RngExt;

use super::Mood;
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::server::{AccountStore, MemoryAccounts, StoreAnswer, StoreRequest};
use crate::node::LinkId;
use crate::seed::Stream;
use crate::time::Time;

/// In milliseconds. The longest outlasts a bot's patience.
const DELAYS: [u64; 4] = [100, 1000, 8000, 40_000];

pub(in crate::dgmt) struct QuirkyStore {
    accounts: MemoryAccounts,
    mood: Rc<Mood>,
    random: Stream,
    waiting: Vec<(Time, LinkId, StoreRequest)>,
}

impl QuirkyStore {
    pub(in crate::dgmt) fn new(accounts: MemoryAccounts, mood: Rc<Mood>, random: Stream) -> Self {
        Self { accounts, mood, random, waiting: Vec::new() }
    }
}

impl AccountStore for QuirkyStore {
    fn submit(&mut self, link: LinkId, request: StoreRequest) {
        let longest = if self.mood.has(Quirk::SlowStore) {
            DELAYS[self.random.random_range(0..DELAYS.len() as u32) as usize]
        } else {
            0
        };
        let due =
            self.mood.now.get() + Duration::from_millis(self.random.random_range(0..=longest));
        self.waiting.push((due, link, request));
    }

    fn poll(&mut self) -> Option<(LinkId, StoreAnswer)> {
        let next = self.waiting.extract_if(.., |(due, ..)| *due <= self.mood.now.get()).next();
        self.mood.store_due.set(self.waiting.iter().map(|(due, ..)| *due).min());
        let (_, link, request) = next?;
        let fails = self.mood.has(Quirk::FailingStore) && self.random.random();
        if !fails || self.random.random() {
            self.accounts.submit(link, request);
        }
        self.accounts.poll().filter(|_| !fails).or(Some((link, StoreAnswer::Failed)))
    }
}
