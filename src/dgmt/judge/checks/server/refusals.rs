//! Refusals with a catch-all code. Any one of them is legal, but they may not go on for ever.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::clients::Who;
use super::requests::Answer;
use super::{Cx, Follower, LONG_PATIENCE, rules};
use crate::dgmt::judge::Facts;
use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::ClientMessage;
use crate::sim::{HostId, Verdicts};
use crate::time::Time;

/// For how long a server may bar an address or a user after a wrong guess.
const LONGEST_BAN: Duration = Duration::from_secs(3600);
/// A server with this many connections or lobbies may be full.
pub(super) const MANY: usize = 32;
const FEWEST_REFUSALS: u32 = 3;
/// A server may ration what it grants one address, or all, once it has granted so many in so long.
const RATIONS_OF_ONE: [(usize, Duration); 2] = [(4, Duration::from_secs(120)), (8, LONGEST_BAN)];
const RATIONS_OF_ALL: [(usize, Duration); 1] = [(MANY, Duration::from_secs(60))];

/// What a client has to get through.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gate {
    Hello,
    Login,
    Create,
    Join,
    Start,
}

#[derive(Default)]
pub(super) struct Refusals {
    /// For one host, or for all: since when nothing has got through, and how many were refused.
    pub(super) streaks: BTreeMap<(Gate, Option<HostId>), (Time, u32)>,
    /// For one host, or for all: when the last few got through, latest first.
    pub(super) grants: BTreeMap<(Gate, Option<HostId>), VecDeque<Time>>,
    /// When each host last gave a wrong name or password, and when each user was last tried so.
    pub(super) guessers: BTreeMap<HostId, Time>,
    guessed: BTreeMap<String, Time>,
    /// When each host last asked for a login that it got, and so was under no ban.
    pub(super) admitted: BTreeMap<HostId, Time>,
    pub(super) last: Option<String>,
    pub(super) has_had_faults: bool,
    pub(super) has_seated: bool,
    pub(super) has_begun: bool,
}

impl Refusals {
    pub(super) fn serves(&mut self, gate: Gate, who: &Who, cx: &mut Cx<'_>) {
        for host in [None, Some(who.host)] {
            self.streaks.remove(&(gate, host));
            let grants = self.grants.entry((gate, host)).or_default();
            grants.truncate(MANY - 1);
            grants.push_front(cx.now);
        }
        cx.judge(&rules::SERVES_AT_LAST, who, None::<&str>);
    }

    pub(super) fn answers(&mut self, gate: Gate, it: &Answer, is_explained: bool, cx: &mut Cx<'_>) {
        if it.is_firm() && !is_explained {
            self.refuses(gate, &it.who, it.in_words(), cx);
        }
    }

    fn may_ration(&self, gate: Gate, host: HostId, now: Time) -> bool {
        let is_spent = |host, rations: &[(usize, Duration)]| {
            let nth = |count: usize| self.grants.get(&(gate, host))?.get(count - 1).copied();
            rations.iter().any(|&(count, span)| nth(count).is_some_and(|at| now - at < span))
        };
        is_spent(Some(host), &RATIONS_OF_ONE) || is_spent(None, &RATIONS_OF_ALL)
    }

    /// Counts a refusal that nothing but a ration explains.
    pub(super) fn refuses(&mut self, gate: Gate, who: &Who, how: String, cx: &mut Cx<'_>) {
        let counts = !self.may_ration(gate, who.host, cx.now);
        for host in [None, Some(who.host)].into_iter().filter(|_| counts) {
            let (since, count) = self.streaks.entry((gate, host)).or_insert((cx.now, 0));
            *count += 1;
            let lasted = cx.now - *since;
            let flaw = (*count >= FEWEST_REFUSALS && lasted > LONG_PATIENCE).then(|| {
                let seconds = lasted.as_secs();
                format!("{how}. That is {count} such refusals in {seconds} s, with nothing to explain them")
            });
            cx.judge(&rules::SERVES_AT_LAST, who, flaw);
        }
        self.last = Some(how);
    }

    pub(super) fn is_guessed_at(&self, user: &str, now: Time) -> bool {
        self.guessed.get(&user.to_lowercase()).is_some_and(|at| now - *at < LONGEST_BAN)
    }

    pub(super) fn finish(&self, facts: &Facts, verdicts: &mut Verdicts) {
        let players = || (0..facts.hosts()).map(HostId).filter(|host| *host != SERVER);
        if self.has_had_faults || facts.is_cut_short || !players().all(|it| facts.is_honest(it)) {
            return;
        }
        // A user's player may be the one that does not get on.
        let is_to_blame = players().all(|host| verdicts.binds(&rules::LOAD_ENDS, host))
            || (!self.has_seated && self.last.is_some());
        verdicts.require(&rules::SOME_GAME, &[SERVER], self.has_begun || !is_to_blame, || {
            let last = self.last.as_ref().map(|it| format!(". In its last refusal, it {it}"));
            format!(
                "the server lets no game begin, though there is no fault{}",
                last.unwrap_or_default()
            )
        });
    }
}

impl Follower {
    /// A client has been refused a name or a password, so the server may drop it and bar its address.
    pub(super) fn guesses(&mut self, answer: &Answer, cx: &Cx<'_>) {
        self.client(answer.who.connection).erred = Some((cx.now, answer.asked.serial));
        self.refusals.guessers.insert(answer.who.host, cx.now);
        if let ClientMessage::Login { username, .. } = &answer.asked.request {
            self.refusals.guessed.insert(username.to_lowercase(), cx.now);
        }
    }

    /// Whether the server has cause to turn a newcomer from this host away.
    pub(super) fn is_suspect(&self, host: HostId, cx: &Cx<'_>) -> bool {
        let Refusals { guessers, admitted, .. } = &self.refusals;
        let guess = guessers.get(&host).filter(|at| Some(*at) >= admitted.get(&host));
        guess.is_some_and(|at| cx.now - *at < LONGEST_BAN)
            || self.connections_of(host).count() > 1
            || self.refusals.may_ration(Gate::Hello, host, cx.now)
            || self.may_be_full()
    }

    pub(super) fn may_be_full(&self) -> bool {
        self.clients.values().filter(|it| it.closed.is_none()).count() > MANY
    }
}
