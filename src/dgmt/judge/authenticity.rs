//! What only an honest peer's notes can show: that it takes no link, line or move that it should not.
//!
//! `rounds` has the part that shows in frames. 1.1.0.1 promises neither who is at the other end of
//! a link, nor which lobby a line was said in.

use std::collections::BTreeMap;

use super::audit::Table;
use super::games::GameRecord;
use super::history::History;
use super::ledger::Ledger;
use super::rule::{Basis, Breach};
use super::speech::Speech;
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{LobbyId, PeerId, SessionId};
use crate::sim::{Entry, Findings, HostId};
use crate::tetris::{Exit, Round};

pub(super) const INVARIANT: Entry = Entry {
    name: "authenticity",
    summary: "An honest peer accepts only what its author sent in this game, once; and only legal moves count",
};

/// What one peer has made of one player in one game.
#[derive(Clone, Copy, Default)]
struct Taken {
    rounds: u32,
    cut: Option<u32>,
    foul: Option<Round>,
}

#[derive(Clone, Default)]
struct Teller {
    tells_notes: bool,
    tells_of_chat: bool,
    /// The game that it is in, and what it has taken from each seat.
    game: usize,
    taken: Vec<Taken>,
}

pub(super) struct Authenticity {
    tellers: Vec<Teller>,
    heard: BTreeMap<(HostId, SessionId, PeerId, PeerId, String), usize>,
    links: BTreeMap<(HostId, LobbyId, PeerId), usize>,
}

impl Authenticity {
    pub(super) fn new(hosts: usize) -> Self {
        Self {
            tellers: vec![Teller::default(); hosts],
            heard: BTreeMap::new(),
            links: BTreeMap::new(),
        }
    }

    /// Whether `host` would say so if it heard a line.
    pub(super) fn tells_of_chat(&self, host: HostId, history: &History) -> bool {
        let teller = &self.tellers[host.0];
        teller.tells_of_chat || (teller.tells_notes && history.is_ours(host))
    }

    pub(super) fn untold(
        &self,
        host: HostId,
        history: &History,
    ) -> impl Iterator<Item = &'static str> + use<> {
        let silent = ["accusations", "illegal moves counted"].into_iter().filter({
            let tells_notes = self.tellers[host.0].tells_notes;
            move |_| !tells_notes
        });
        (!self.tells_of_chat(host, history)).then_some("chat heard").into_iter().chain(silent)
    }

    #[inline]
    pub(super) fn bot_says(
        &mut self,
        host: HostId,
        note: &BotNote,
        history: &History,
        speech: &Speech,
        findings: &mut Findings,
    ) {
        self.tellers[host.0].tells_notes = true;
        let Some(member) = history.membership(host) else { return };
        let (revision, authorship) = (history.settings.revision, &speech.authorship);
        let (section, flaw) = match (note, member.game) {
            (BotNote::Linked { peer_id }, _) if revision.authenticates_links() => {
                let links = self.links.entry((host, member.lobby, *peer_id)).or_default();
                *links += 1;

                let is_unproved = *links > authorship.proofs(host, member.lobby, *peer_id);
                (
                    "4.1",
                    is_unproved.then(|| {
                        format!(
                            "takes a link to be from peer {peer_id}, who signed no handshake for it"
                        )
                    }),
                )
            }
            (BotNote::HeardChat { peer_id, text }, _) => {
                self.tellers[host.0].tells_of_chat = true;
                let heard = self
                    .heard
                    .entry((host, member.session, member.peer_id, *peer_id, text.clone()))
                    .or_default();
                let said = if revision.binds_chat() {
                    authorship.times_said(member.session, *peer_id, text)
                } else {
                    authorship.times_ever_said(member.session, *peer_id, text)
                };
                *heard += 1;
                ("4.2", (*heard > said).then(|| format!("hears {text:?} from peer {peer_id} {heard} times, but it was said {said} times")))
            }
            (_, Some(game)) => (
                "4.3",
                self.tellers[host.0].check_game_note(
                    game,
                    note,
                    history,
                    &speech.rounds.games[game].ledger,
                ),
            ),
            (BotNote::AcceptedRound { .. }, None) => {
                ("4.3", Some("accepts a round outside any game".to_owned()))
            }
            _ => return,
        };
        if let Some(flaw) = flaw {
            Breach::new(
                INVARIANT,
                Basis::Spec(section),
                &[host],
                format!("{} {flaw}", host_name(host)),
            )
            .report(findings);
        }
    }
}

impl Teller {
    #[inline]
    fn check_game_note(
        &mut self,
        index: usize,
        note: &BotNote,
        history: &History,
        ledger: &Ledger,
    ) -> Option<String> {
        let game = &history.games.all[index];
        if std::mem::replace(&mut self.game, index) != index || self.taken.is_empty() {
            self.taken = vec![Taken::default(); game.players.len()];
        }
        match *note {
            BotNote::AcceptedRound { peer_id, round, hash } => {
                let Some(seat) = game
                    .seat_of(peer_id)
                    .filter(|&seat| ledger.find(seat, hash, round.0).is_some())
                else {
                    return Some(format!(
                        "accepts a round {round} that {} never sent in this game",
                        game.name(peer_id)
                    ));
                };
                let expected = std::mem::replace(&mut self.taken[seat].rounds, round.0 + 1);
                if round.0 != expected {
                    return Some(format!(
                        "accepts round {round} of {} in place of round {expected}",
                        game.name(peer_id)
                    ));
                }
            }
            BotNote::SettledLeaver { peer_id, rounds } => {
                self.taken[game.seat_of(peer_id)?].cut = Some(rounds)
            }
            BotNote::PlayerOut { peer_id, round, exit: Exit::Foul } => {
                self.taken[game.seat_of(peer_id)?].foul = Some(round)
            }
            BotNote::Reported { rounds, .. } if history.has_cheats() => {
                return self.overlooked_foul(rounds, game, ledger, history);
            }
            _ => {}
        }
        None
    }

    /// Plays the rounds that the peer counted again, up to any that was told in two versions. A foul
    /// need not change a rank, so the audit of its report may not show this.
    fn overlooked_foul(
        &self,
        rounds: Round,
        game: &GameRecord,
        ledger: &Ledger,
        history: &History,
    ) -> Option<String> {
        let mut table = Table::new(history.settings.rules(), game);
        while table.round < rounds.0 && !table.is_over() {
            let round = table.round;
            let plays = |seat: usize| {
                table.players[seat].out.is_none()
                    && self.taken[seat].cut.is_none_or(|cut| round < cut)
            };
            let turn = |seat: usize| {
                if plays(seat) {
                    Some(Some(&ledger.chains[seat].only_version(round)?.moves[..]))
                } else {
                    Some(None)
                }
            };
            let turns: Vec<_> = (0..self.taken.len()).map(turn).collect::<Option<_>>()?;
            table.play(game, |seat| turns[seat]);
            for (seat, player) in
                table.players.iter().enumerate().filter(|(_, player)| player.out == Some(round))
            {
                if let Some((piece, why)) =
                    player.foul.filter(|_| self.taken[seat].foul != Some(Round(round)))
                {
                    return Some(format!(
                        "counts piece {piece} of {} in round {round}, though {why}",
                        game.name(game.players[seat].peer_id)
                    ));
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dgmt::Dgmt;
    use crate::dgmt::wire::Revision;
    use crate::node::{Input, Node, Output, Outputs, Waiting};
    use crate::sim::{CryptoMode, Preset, Scenario};
    use crate::time::Time;

    /// A bot that adds a false note after each link that it makes.
    struct Credulous(Box<dyn Node>, BotNote);

    impl Node for Credulous {
        fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
            self.0.handle(now, input, out);
            for output in std::iter::from_fn(|| out.pop()).collect::<Vec<_>>() {
                let is_link = matches!(&output, Output::Note(note) if note.name() == "linked");
                out.push(output);
                if is_link {
                    out.note(self.1.clone());
                }
            }
        }

        fn deadline(&self) -> Option<Time> {
            self.0.deadline()
        }

        fn waiting_for(&self) -> Option<Waiting<'_>> {
            self.0.waiting_for()
        }
    }

    fn violations(revision: Revision, note: BotNote) -> Vec<&'static str> {
        let settings =
            Dgmt::default().revision(revision).sudden_death(Some(0)).bots(&["bcts"]).unwrap();
        let settings = settings
            .seat("credulous", move |seat| Box::new(Credulous(seat.into_bot(), note.clone())));
        let report =
            Scenario::new(settings).faults(Preset::None).crypto(CryptoMode::Model).run().unwrap();
        report.violations.iter().map(|violation| violation.invariant).collect()
    }

    #[test]
    fn only_the_later_revision_promises_who_is_on_a_link() {
        let unproved = BotNote::Linked { peer_id: PeerId(0) };
        assert_eq!(violations(Revision::V1_2_0_1, unproved.clone()), ["authenticity"]);
        assert_eq!(violations(Revision::V1_1_0_1, unproved), [""; 0]);
    }

    #[test]
    fn no_revision_allows_a_line_that_was_never_said() {
        for &revision in Revision::ALL {
            let invented = BotNote::HeardChat { peer_id: PeerId(0), text: "I resign".to_owned() };
            assert_eq!(violations(revision, invented), ["authenticity"]);
        }
    }
}
