//! Numbered work on many threads, whose results are taken in order, so that the threads do not show.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::stop;

type Take<'a, T> = &'a mut (dyn FnMut(u64, T) -> ControlFlow<()> + Send);

pub(crate) struct Turns<'a, T> {
    total: u64,
    is_ordered: bool,
    next: AtomicU64,
    desk: Mutex<Desk<'a, T>>,
}

struct Desk<'a, T> {
    /// `None` once `take` has had enough.
    due: Option<u64>,
    early: BTreeMap<u64, T>,
    take: Take<'a, T>,
}

impl<'a, T> Turns<'a, T> {
    pub(crate) fn new(total: u64, take: Take<'a, T>) -> Self {
        Self {
            total,
            is_ordered: true,
            next: AtomicU64::new(0),
            desk: Mutex::new(Desk { due: Some(0), early: BTreeMap::new(), take }),
        }
    }

    /// Where order does not matter, nothing need pile up behind a slow turn.
    pub(crate) fn ordered(self, is_ordered: bool) -> Self {
        Self { is_ordered, ..self }
    }

    /// One thread's share. A turn that the user cuts short is dropped.
    pub(crate) fn work(&self, play: &mut dyn FnMut(u64) -> T) {
        let advance = |turn: u64| (turn < self.total).then(|| turn + 1);
        while let Ok(turn) = self.next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, advance) {
            let result = play(turn);
            if stop::is_requested() {
                return;
            }
            let Desk { due, early, take } = &mut *self.desk.lock().expect("no worker panics");
            early.insert(turn, result);
            *due = due.map(|due| if self.is_ordered { due } else { turn });
            while let Some((turn, result)) = due.and_then(|due| early.remove_entry(&due)) {
                *due = take(turn, result).is_continue().then_some(turn + 1);
            }
            if due.is_none() {
                self.close();
            }
        }
    }

    /// No more turns begin.
    pub(crate) fn close(&self) {
        self.next.store(self.total, Ordering::Relaxed);
    }

    /// Takes the results that waited behind a dropped turn.
    pub(crate) fn finish(self) {
        if let Desk { due: Some(_), early, take } =
            self.desk.into_inner().expect("no worker panics")
        {
            let _ = early.into_iter().try_for_each(|(turn, result)| take(turn, result));
        }
    }
}

/// Plays turns 0 to `total` on the current rayon pool.
pub(crate) fn in_order<T: Send>(total: u64, play: &(dyn Fn(u64) -> T + Sync), take: Take<'_, T>) {
    let turns = Turns::new(total, take);
    rayon::broadcast(|_| turns.work(&mut |turn| play(turn)));
    turns.finish();
}
